package depacketize

import "github.com/playoutd/playoutd/internal/media"

// Sample-based formats: L8, L16, G.711 and G.722 in RFC 3551 section 4.5, and
// L24 in RFC 3190 section 4. There is no header.
//
//	+-----------+-----------+- -+-----------+-----------+- -
//	| channel 1 | channel 2 |   | channel 1 | channel 2 |
//	+-----------+-----------+- -+-----------+-----------+- -

// configureG722 allows for the clock of 8 kHz that RFC 3551 gives it by mistake.
func configureG722(t *media.Track) error {
	t.SampleRate = 16000
	return nil
}

func openSamples(t *media.Track, _ Options) Depacketizer {
	stride := max(t.Channels, 1)
	switch t.Codec {
	case media.L16:
		stride *= 2
	case media.L24:
		stride *= 3
	}
	return newAudio(t, func(p *media.Packet, out *audio) bool {
		if len(p.Payload)%stride != 0 {
			return false
		}
		out.emit(p.Payload, p.Timestamp)
		return true
	})
}
