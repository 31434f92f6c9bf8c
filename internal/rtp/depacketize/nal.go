package depacketize

import (
	"encoding/base64"
	"encoding/binary"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// parameterSets decodes the named lists of base64 NAL units into Annex B. It
// leaves out the broken ones: the stream may well bring its own.
func parameterSets(t *media.Track, names ...string) (config []byte) {
	for _, name := range names {
		for text := range strings.SplitSeq(t.Params[name], ",") {
			data, err := base64.RawStdEncoding.DecodeString(strings.Trim(text, `=" `))
			for err == nil && len(data) > 0 {
				var nal []byte
				if nal, data = bitstream.CutNAL(data); bitstream.IsParameterSet(t.Codec, nal) {
					config = append(append(config, bitstream.StartCode...), nal...)
				}
			}
		}
	}
	return config
}

var startCode = []byte(bitstream.StartCode)

func writeNAL(frame *bitstream.Assembler, nal []byte) {
	frame.Write(startCode)
	frame.Write(nal)
}

// cutAggregated takes one NAL unit off the body of an aggregation packet.
//
//	+---------------+------------ - -
//	|   size: 16    | NAL unit
//	+---------------+------------ - -
func cutAggregated(body []byte) (nal, rest []byte, ok bool) {
	if len(body) < 2 {
		return nil, nil, false
	}
	end := 2 + int(binary.BigEndian.Uint16(body))
	if end > len(body) {
		return nil, nil, false
	}
	return bitstream.TrimStartCode(body[2:end]), body[end:], true
}

// unpackAggregated writes each NAL unit of an aggregation packet.
func unpackAggregated(body []byte, frame *bitstream.Assembler) bool {
	for {
		nal, rest, ok := cutAggregated(body)
		if !ok {
			return false
		}
		if len(nal) > 0 {
			writeNAL(frame, nal)
		}
		if len(rest) <= 1 { // a stray byte is padding
			return true
		}
		body = rest
	}
}

func inspectAggregated(codec media.Codec, body []byte) (hint Hint) {
	for !hint.HasData() {
		nal, rest, ok := cutAggregated(body)
		if !ok {
			break
		}
		hint.Merge(bitstream.InspectElement(codec, nal))
		body = rest
	}
	return hint
}

// inspectNAL describes a NAL unit, and any that a careless sender has joined to it.
func inspectNAL(codec media.Codec, nal []byte) Hint {
	hint := bitstream.InspectElement(codec, nal)
	if !hint.HasData() {
		hint.Merge(bitstream.Inspect(codec, nal))
	}
	return hint
}

// fragmentStart is the S bit of the fragment header, in both H.264 and H.265.
const fragmentStart = 0x80

// fragment is a piece of a NAL unit, with the unit's own header rebuilt.
type fragment struct {
	header     [2]byte
	headerSize int
	flags      byte
	data       []byte
}

// framed returns the data of a first fragment whose sender cut up Annex B, start
// code and all, and so took the first zeros for the NAL unit's header.
func (f *fragment) framed() (nal []byte, ok bool) {
	zeros := 0
	for zeros < min(len(f.data), 3) && f.data[zeros] == 0 {
		zeros++
	}
	if zeros == len(f.data) || f.data[zeros] != 1 || zeros < 2 && (f.header != [2]byte{} || zeros+f.headerSize < 2) {
		return nil, false
	}
	return f.data[zeros+1:], true
}

func (f *fragment) inspect(codec media.Codec) Hint {
	var head [18]byte
	size := copy(head[:], f.header[:f.headerSize])
	if f.flags&fragmentStart == 0 {
		return bitstream.InspectElement(codec, head[:size])
	}
	if nal, ok := f.framed(); ok {
		return inspectNAL(codec, nal)
	}
	size += copy(head[size:], f.data)
	hint := bitstream.InspectElement(codec, head[:size])
	if !hint.HasData() {
		hint.Merge(bitstream.Inspect(codec, f.data))
	}
	return hint
}

// unpack relies on the assembler to discard fragments whose start was lost: it
// waits for a start code after every break.
func (f *fragment) unpack(frame *bitstream.Assembler) {
	if f.flags&fragmentStart == 0 {
		frame.Write(f.data)
	} else if nal, ok := f.framed(); ok {
		writeNAL(frame, nal)
	} else {
		writeNAL(frame, f.header[:f.headerSize])
		frame.Write(f.data)
	}
}
