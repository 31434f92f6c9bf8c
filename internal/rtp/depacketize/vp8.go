package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// VP8: RFC 7741 section 4.2.
//
//	      +-+-+-+-+-+-----+
//	      |X|R|N|S|R| PID |
//	if X  |I|L|T|K|  RSV  |
//	if I  |M|  PictureID  | and a second byte, if M
//	if L  |   TL0PICIDX   |
//	T, K  |TID|Y| KEYIDX  |
//	      +-+-+-+-+-+-----+

func openVP8(t *media.Track, _ Options) Depacketizer { return newVideo(t, inspectVP8, unpackVP8) }

// parseVP8 returns no data if the descriptor is cut short.
func parseVP8(payload []byte) (hint Hint, data []byte) {
	r := bitstream.NewReader(payload)
	flags, extensions := r.Bits(8), 0
	if flags&0x80 != 0 {
		extensions = r.Bits(8)
	}
	if extensions&0x80 != 0 && r.Bits(8)&0x80 != 0 {
		r.Bits(8)
	}
	if extensions&0x40 != 0 {
		r.Bits(8)
	}
	layer := 0
	if extensions&0x30 != 0 {
		layer = r.Bits(8) >> 6 * (extensions >> 5 & 1)
	}
	if data = payload[r.Position()/8:]; len(data) == 0 {
		return Hint{}, nil
	}
	disposable := flags&0x20 != 0
	switch {
	case flags&0x17 != 0x10:
		hint = Hint{Known: disposable, Continues: true}
	case data[0]&1 == 0:
		hint = bitstream.TypedPicture(bitstream.I)
	default:
		hint = bitstream.TypedPicture(bitstream.P)
	}
	hint.Starts, hint.Disposable, hint.TemporalID = !hint.Continues, disposable, uint8(layer)
	return hint, data
}

func unpackVP8(payload []byte, frame *bitstream.Assembler) bool {
	hint, data := parseVP8(payload)
	if hint.Starts {
		frame.Begin(hint)
	}
	if frame.Gathering() {
		frame.Write(data)
	}
	return len(data) > 0
}

func inspectVP8(payload []byte) Hint {
	hint, _ := parseVP8(payload)
	return hint
}
