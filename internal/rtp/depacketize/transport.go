package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/mpegts"
)

// MPEG-TS: RFC 2250 section 2. There is no header, and the stream's own clock
// and timestamps are used in place of RTP's.
//
//	+-----------+-----------+- -+-----------+
//	| 188 bytes | 188 bytes |   | 188 bytes |
//	+-----------+-----------+- -+-----------+
type transport struct{ *mpegts.Reader }

func openTransport(_ *media.Track, choice Options) Depacketizer {
	return transport{mpegts.NewReader(choice)}
}

func (t transport) Push(p *media.Packet, sink media.UnitSink) {
	if p.Restart {
		t.Restart(sink)
	} else if p.Lost > 0 {
		t.Lose(p.Lost * len(p.Payload))
	}
	t.Read(p.Payload, sink)
}
