package depacketize

import (
	"errors"
	"strconv"

	"github.com/playoutd/playoutd/internal/media"
)

// Sample-based formats: L8, L16, G.711, G.722 and G.726 in RFC 3551 section 4.5,
// and L24 in RFC 3190 section 4. There is no header.
//
//	+-----------+-----------+- -+-----------+-----------+- -
//	| channel 1 | channel 2 |   | channel 1 | channel 2 |
//	+-----------+-----------+- -+-----------+-----------+- -

// configureG722 allows for the clock of 8 kHz that RFC 3551 gives it by mistake.
func configureG722(t *media.Track) error {
	t.SampleRate = 16000
	return nil
}

// configureG726 takes the sample width from the bit rate in the name, which is 32 kbit/s if there is none.
func configureG726(t *media.Track) error {
	if t.Channels > 1 {
		return errors.New("G.726 in stereo is not supported: set the sender to mono")
	}
	t.BitsPerSample = 4
	if rate, _ := strconv.Atoi(t.Encoding[len(t.Encoding)-2:]); rate%8 == 0 {
		t.BitsPerSample = rate / 8
	}
	return nil
}

// sampleBits returns the bits of one channel for each tick, or zero for a format of frames.
func sampleBits(t *media.Track) int {
	switch t.Codec {
	case media.L8, media.PCMA, media.PCMU, media.G722:
		return 8
	case media.L16:
		return 16
	case media.L24:
		return 24
	}
	return t.BitsPerSample
}

func openSamples(t *media.Track, _ Options) Depacketizer {
	stride := max(t.Channels, 1) * max(sampleBits(t)/8, 1)
	return newAudio(t, func(p *media.Packet, out *audio) bool {
		if len(p.Payload)%stride != 0 {
			return false
		}
		out.emit(p.Payload, p.Timestamp)
		return true
	})
}
