package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// H.261: RFC 4587 section 4.1.
//
//	+------+------+-+-+------+------+-------+------+------+
//	|SBIT:3|EBIT:3|I|V|GOBN:4|MBAP:5|QUANT:5|HMVD:5|VMVD:5| data
//	+------+------+-+-+------+------+-------+------+------+
const h261HeaderBytes = 4

func openH261(t *media.Track, _ Options) Depacketizer {
	var joiner bitJoiner
	return newVideo(t, inspectH261, func(payload []byte, frame *bitstream.Assembler) bool {
		if len(payload) <= h261HeaderBytes {
			return false
		}
		if hint := inspectH261(payload); hint.Starts {
			frame.Begin(hint)
			joiner = bitJoiner{}
		}
		if frame.Gathering() {
			joiner.write(frame, payload[h261HeaderBytes:], payload[0]>>5, payload[0]>>2&7)
		}
		return true
	})
}

// inspectH261 calls every picture a key. H.261 has no picture types: it heals
// by refreshing each macroblock in turn, so waiting would gain nothing.
func inspectH261(payload []byte) Hint {
	const pictureStartCode = 0x00010
	if len(payload) <= h261HeaderBytes {
		return Hint{}
	}
	r := bitstream.NewReader(payload[h261HeaderBytes:])
	r.Bits(int(payload[0] >> 5))
	if r.Bits(20) == pictureStartCode {
		return Hint{Known: true, Starts: true, Key: true}
	}
	return Hint{Continues: true}
}

// bitJoiner writes payloads that may share a byte with their neighbours.
type bitJoiner struct {
	spare byte // the bits of the last byte written that the next payload should fill
}

// write adds data, less its first startBits and last endBits.
func (j *bitJoiner) write(frame *bitstream.Assembler, data []byte, startBits, endBits byte) {
	first := [1]byte{data[0] & (0xff >> startBits)}
	if written := frame.Bytes(); j.spare+startBits == 8 && len(written) > 0 {
		written[len(written)-1] |= first[0]
	} else {
		frame.Write(first[:])
	}
	frame.Write(data[1:])
	if written := frame.Bytes(); len(written) > 0 {
		written[len(written)-1] &= 0xff << endBits
	}
	j.spare = endBits
}
