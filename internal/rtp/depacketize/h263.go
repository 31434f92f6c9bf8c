package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// H.263 has two payload formats. Senders mix up their names, so the first packet
// of each picture says which is in use.
//
// RFC 2190 section 5, with a header of 4 bytes, 8 if F, or 12 if F and P:
//
//	+-+-+------+------+-----+-+- -
//	|F|P|SBIT:3|EBIT:3|SRC:3|I| ... | data
//	+-+-+------+------+-----+-+- -
//
// RFC 4629 section 5.1, where P stands for the two zero bytes of a start code:
//
//	+------+-+-+--------+-------+
//	| RR:5 |P|V| PLEN:6 |PEBIT:3| [VRC, if V] [PLEN bytes] data
//	+------+-+-+--------+-------+
type h263 struct {
	rfc2190 bool
	joiner  bitJoiner
}

func openH263(t *media.Track, _ Options) Depacketizer {
	h := &h263{rfc2190: t.Encoding == "H263"}
	return newVideo(t, inspectH263, h.unpack)
}

// h263Data returns what follows the payload header; nothing if that is cut short.
func h263Data(payload []byte, rfc2190 bool) []byte {
	if len(payload) < 2 {
		return nil
	}
	size := 2 + int(payload[0]>>1&1) + int(payload[0]&1<<5|payload[1]>>3)
	if rfc2190 {
		size = [4]int{4, 4, 8, 12}[payload[0]>>6]
	}
	return payload[min(size, len(payload)):]
}

// h263PictureHeader returns the picture header that a payload begins with, less
// its two zero bytes, or nil.
func h263PictureHeader(payload []byte, rfc2190 bool) []byte {
	data := h263Data(payload, rfc2190)
	switch {
	case rfc2190 && len(data) > 2 && data[0] == 0 && data[1] == 0 && data[2]&0xfc == 0x80:
		return data[2:]
	case !rfc2190 && len(data) > 0 && payload[0]&0xfc == 0x04 && data[0]&0xfc == 0x80:
		return data
	}
	return nil
}

// findH263Picture tries both formats. What RFC 4629 reads as a PLEN of zero is a
// forbidden SRC in RFC 2190, so that neither passes for the other.
func findH263Picture(payload []byte) (header []byte, rfc2190 bool) {
	if len(payload) > 2 && payload[0]&0xfd == 0x04 && payload[1] == 0 {
		return h263PictureHeader(payload, false), false
	}
	return h263PictureHeader(payload, true), true
}

var twoZeros = []byte{0, 0}

func (h *h263) unpack(payload []byte, frame *bitstream.Assembler) bool {
	if header, rfc2190 := findH263Picture(payload); header != nil {
		h.rfc2190 = rfc2190
	}
	data := h263Data(payload, h.rfc2190)
	if len(data) == 0 {
		return false
	}
	if header := h263PictureHeader(payload, h.rfc2190); header != nil {
		frame.Begin(h263Picture(header))
	}
	switch {
	case !frame.Gathering():
	case h.rfc2190:
		h.joiner.write(frame, data, payload[0]>>3&7, payload[0]&7)
	case payload[0]&0x04 != 0:
		frame.Write(twoZeros)
		frame.Write(data)
	default:
		frame.Write(data)
	}
	return true
}

func inspectH263(payload []byte) Hint {
	if header, _ := findH263Picture(payload); header != nil {
		return h263Picture(header)
	}
	return Hint{Continues: len(payload) > 2}
}

// h263Picture reads PTYPE and PLUSPTYPE (H.263 sections 5.1.3 and 5.1.4).
func h263Picture(header []byte) Hint {
	const extended, bidirectional = 7, 3
	r := bitstream.NewReader(header)
	r.Bits(6 + 8 + 5) // the rest of the start code, the temporal reference, flags
	typeBits := 1
	if r.Bits(3) == extended {
		if full := r.Bits(3) == 1; full {
			r.Bits(18)
		}
		typeBits = 3
	}
	kind := bitstream.P
	switch r.Bits(typeBits) {
	case 0:
		kind = bitstream.I
	case bidirectional:
		kind = bitstream.B
	}
	hint := bitstream.TypedPicture(kind)
	hint.Starts = true
	return hint
}
