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
	width, height int // from the SDP or a header extension, for pictures too large for the header
	tables        quantisation
	given         jpegSegments
	header        []byte
	offset        int // of the next fragment
}

func openJPEG(t *media.Track, _ Options) Depacketizer {
	j := &jpeg{header: make([]byte, 0, 4096), given: newJPEGSegments()}
	size := cmp.Or(t.Attributes["x-dimensions"], t.Params["x-dimensions"], t.Attributes["framesize"])
	size = strings.ReplaceAll(size, ", ", ",")
	size = strings.ReplaceAll(size[strings.LastIndexByte(size, ' ')+1:], "-", ",") // framesize is "26 640-480"
	_, _ = fmt.Sscanf(size, "%d,%d", &j.width, &j.height)                          // most senders give none
	j.width, j.height = cmp.Or(j.width, number(t, "width")), cmp.Or(j.height, number(t, "height"))
	return newVideo(t, inspectJPEG, j.unpack)
}

func jpegOffset(payload []byte) int { return int(binary.BigEndian.Uint32(payload) & 0xffffff) }

func inspectJPEG(payload []byte) Hint {
	_, payload, _ = cutJPEGExtension(payload)
	if len(payload) < jpegHeaderBytes {
		return Hint{}
	}
	first := jpegOffset(payload) == 0
	return Hint{Known: true, Starts: first, Continues: !first, Key: true, Disposable: true, Type: bitstream.I}
}

func (j *jpeg) unpack(payload []byte, frame *bitstream.Assembler) bool {
	segments, payload, continued := cutJPEGExtension(payload)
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
	if !continued {
		j.given.reset()
	}
	j.given.read(segments)
	if width, height := j.given.size(); width > 0 {
		j.width, j.height = width, height
	}
	frame.End()
	rest, ok := j.tables.read(payload[5], data)
	if ok || !j.given.quantised {
		data = rest
	} else if len(data) >= 4 {
		data = data[4:] // the header of no tables
	}
	if len(data) == 0 && segments != nil {
		return true // the extension goes on in the next packet
	}
	layout := jpegLayout{kind, jpegSide(payload[6], j.width), jpegSide(payload[7], j.height), restartInterval}
	whole := bytes.HasPrefix(data, startOfImage) // some cameras leave the headers in
	framed := len(j.given.frame) > 0 || kind <= 1 && layout.width > 0 && layout.height > 0
	if !whole && (!ok && !j.given.quantised || !framed) {
		return false
	}
	frame.Begin(inspectJPEG(payload))
	if !whole {
		frame.Write(appendJPEGHeader(j.header, &j.tables, &j.given, layout))
	}
	frame.Write(data)
	j.offset = len(data)
	return true
}

// jpegSide returns a width or height in pixels. The header has it in blocks of
// eight, as zero or modulo 256 if it does not fit; the known size is exact.
func jpegSide(blocks byte, known int) int {
	if known > 0 && (blocks == 0 || blocks == byte((known+7)/8) || known > 255*8 && blocks == byte(known/8)) {
		return known
	}
	return 8 * int(blocks)
}
