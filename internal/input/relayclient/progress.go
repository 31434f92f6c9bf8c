package relayclient

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// Progress holds each track's newest packet, for the next relay to go on from.
type Progress [media.MaxTracks]struct {
	packet.Position
	known bool
}

// Resumer is a sink that has had part of the stream from elsewhere.
type Resumer interface{ Progress() Progress }

// Note reports whether a datagram is RTP that brings its track further.
func (p *Progress) Note(track int, datagram []byte) bool {
	// A packet that lies this far back starts a new sequence.
	const restart = 3000
	var parsed packet.RTP
	if track < 0 || track >= len(p) || !parsed.ParseHeader(datagram) {
		return false
	}
	last := &p[track]
	if last.known && parsed.SSRC == last.SSRC && last.Sequence-parsed.Sequence < restart {
		return false
	}
	last.Position, last.known = packet.Position{SSRC: parsed.SSRC, Sequence: parsed.Sequence}, true
	return true
}

func (p *Progress) positions() (positions [media.MaxTracks]packet.Position, count int) {
	for _, track := range p {
		if track.known {
			positions[count] = track.Position
			count++
		}
	}
	return positions, count
}
