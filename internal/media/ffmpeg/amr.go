package ffmpeg

import "github.com/playoutd/playoutd/internal/media"

// amrFormat describes the frames of RFC 4867 section 5.3, each 20 ms long.
type amrFormat struct {
	rate        int
	speechModes byte    // the frame types below this carry speech
	bytes       [16]int // by frame type, without the header byte
}

var amrFormats = map[media.Codec]*amrFormat{
	media.AMRNB: {8000, 8, [16]int{12, 13, 15, 17, 19, 20, 26, 31, 5}},
	media.AMRWB: {16000, 9, [16]int{17, 23, 32, 36, 40, 46, 50, 58, 60, 5}},
}

// decodeAMR plays pauses as silence. libavcodec refuses their frames, and the
// rest of the unit with them.
func (d *AudioDecoder) decodeAMR(data []byte) error {
	for len(data) > 0 {
		size, speech := 0, true
		for range d.sound.Channels {
			if size >= len(data) {
				return ErrDamaged
			}
			frameType := data[size] >> 3 & 15
			size, speech = size+1+d.amr.bytes[frameType], speech && frameType < d.amr.speechModes
		}
		if size > len(data) {
			return ErrDamaged
		}
		if !speech || d.decodeFrames(data[:size]) != nil {
			clear(d.extend(d.amr.rate / 50 * d.sound.Channels))
		}
		data = data[size:]
	}
	return nil
}
