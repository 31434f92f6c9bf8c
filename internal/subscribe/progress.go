package subscribe

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/wire"
)

// progress holds each track's newest packet, for the next relay to go on from.
type progress [media.MaxTracks]struct {
	wire.Position
	known bool
}

// note reports whether a datagram is RTP that brings its track further.
func (p *progress) note(track int, datagram []byte) bool {
	// A packet that lies this far back starts a new sequence.
	const restart = 3000
	var packet wire.RTP
	if track < 0 || track >= len(p) || !packet.ParseHeader(datagram) {
		return false
	}
	last := &p[track]
	if last.known && packet.SSRC == last.SSRC && last.Sequence-packet.Sequence < restart {
		return false
	}
	last.Position, last.known = wire.Position{SSRC: packet.SSRC, Sequence: packet.Sequence}, true
	return true
}

func (p *progress) positions() (positions [media.MaxTracks]wire.Position, count int) {
	for _, track := range p {
		if track.known {
			positions[count] = track.Position
			count++
		}
	}
	return positions, count
}
