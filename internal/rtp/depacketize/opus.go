package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// Opus: RFC 7587 section 4.2. The payload is one Opus packet.
//
//	+-----+------------ - -
//	| TOC | frames
//	+-----+------------ - -

// configureOpus sets what the RFC fixes: any packet decodes to stereo at 48 kHz.
func configureOpus(t *media.Track) error {
	t.SampleRate, t.Channels = 48000, 2
	return nil
}

func openOpus(t *media.Track, _ Options) Depacketizer { return newAudio(t, unpackOpus) }

func unpackOpus(p *media.Packet, out *audio) bool {
	if bitstream.OpusSamples(p.Payload) == 0 {
		return false
	}
	out.emit(p.Payload, p.Timestamp)
	return true
}
