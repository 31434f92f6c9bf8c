package depacketize

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// Motion JPEG: RFC 2435 section 3.1. The receiver rebuilds the JPEG headers.
//
//	+----------+--------------------+------+---+---------+----------+
//	| specific | fragment offset:24 | type | Q | width/8 | height/8 |
//	+----------+--------------------+------+---+---------+----------+
//	| restart interval:16 |F|L| count:14 |     if type is 64 to 127
//	| MBZ | precision | length:16 | tables     if Q > 127, at offset 0
const (
	jpegHeaderBytes = 8
	jpegRestartType = 64
)

type jpeg struct {
	width, height int // from the SDP, for pictures too large for the header
	tables        quantisation
	header        []byte
	offset        int // of the next fragment
}

func openJPEG(t *media.Track, _ Options) Depacketizer {
	j := &jpeg{header: make([]byte, 0, 512)}
	size := cmp.Or(t.Attributes["x-dimensions"], t.Params["x-dimensions"], t.Attributes["framesize"])
	size = strings.ReplaceAll(size, ", ", ",")
	size = strings.ReplaceAll(size[strings.LastIndexByte(size, ' ')+1:], "-", ",") // framesize is "26 640-480"
	_, _ = fmt.Sscanf(size, "%d,%d", &j.width, &j.height)                          // most senders give none
	return newVideo(t, inspectJPEG, j.unpack)
}

func jpegOffset(payload []byte) int { return int(binary.BigEndian.Uint32(payload) & 0xffffff) }

func inspectJPEG(payload []byte) Hint {
	if len(payload) < jpegHeaderBytes {
		return Hint{}
	}
	first := jpegOffset(payload) == 0
	return Hint{Known: true, Starts: first, Continues: !first, Key: true, Disposable: true, Type: bitstream.I}
}

func (j *jpeg) unpack(payload []byte, frame *bitstream.Assembler) bool {
	if len(payload) < jpegHeaderBytes {
		return false
	}
	kind, data, restartInterval := payload[4], payload[jpegHeaderBytes:], 0
	if kind&jpegRestartType != 0 && len(data) >= 4 {
		kind, restartInterval, data = kind-jpegRestartType, int(binary.BigEndian.Uint16(data)), data[4:]
	}
	if offset := jpegOffset(payload); offset != 0 {
		if frame.Gathering() {
			frame.Break(offset != j.offset)
			frame.Write(data)
		}
		j.offset = offset + len(data)
		return true
	}
	data, ok := j.tables.read(payload[5], data)
	width, height := cmp.Or(8*int(payload[6]), j.width), cmp.Or(8*int(payload[7]), j.height)
	whole := bytes.HasPrefix(data, startOfImage) // some cameras leave the headers in
	frame.End()
	if !whole && (!ok || kind > 1 || width <= 0 || height <= 0) {
		return false
	}
	frame.Begin(inspectJPEG(payload))
	if !whole {
		frame.Write(appendJPEGHeader(j.header, &j.tables, kind, width, height, restartInterval))
	}
	frame.Write(data)
	j.offset = len(data)
	return true
}
