package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// MPEG audio, layers I to III: RFC 2250 section 3.5.
//
//	+--------+--------------------+
//	| MBZ:16 | fragment offset:16 | whole frames, or a piece of one
//	+--------+--------------------+

// configureMPEGAudio leaves the format to the frames: the clock says nothing of it.
func configureMPEGAudio(t *media.Track) error {
	t.SampleRate, t.Channels = 0, 0
	return nil
}

func openMPEGAudio(t *media.Track, _ Options) Depacketizer { return newCutAudio(t, splitMPEGAudio) }

func splitMPEGAudio(payload []byte) (data []byte, first bool) {
	if _, bare := bitstream.ParseAudioHeader(media.MPEGAudio, payload); bare {
		return payload, true // the sender left the header out
	}
	if len(payload) < 4 {
		return nil, false
	}
	return payload[4:], payload[2] == 0 && payload[3] == 0
}

// newCutAudio serves the formats whose frames tell their own size. Split removes
// the payload header, and says whether the rest begins with a frame.
func newCutAudio(t *media.Track, split func(payload []byte) (data []byte, first bool)) *audio {
	a := newAudio(t, nil)
	cutter := bitstream.NewAudioCutter(t.Codec, t.ClockRate, a.emit)
	a.unpack = func(p *media.Packet, out *audio) bool {
		data, first := split(p.Payload)
		if first || out.broken {
			cutter.Break()
		}
		if first {
			cutter.Stamp(p.Timestamp)
		}
		before := cutter.Malformed()
		cutter.Write(data)
		return len(data) > 0 && cutter.Malformed() == before
	}
	return a
}
