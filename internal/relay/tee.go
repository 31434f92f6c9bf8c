package relay

import (
	"context"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Tee returns a source that feeds the relay as well as its own sink.
func (r *Relay) Tee(source media.Source) media.Source { return teeSource{source, r} }

type teeSource struct {
	source media.Source
	relay  *Relay
}

func (t teeSource) Run(ctx context.Context, sink media.Sink) error {
	return t.source.Run(ctx, teeSink{sink, t.relay})
}

type teeSink struct {
	media.Sink
	relay *Relay
}

func (t teeSink) Describe(d media.Description) {
	t.relay.Describe(d)
	if d.Uplink != nil {
		d.Uplink = overheardUplink{d.Uplink, t.relay}
	}
	t.Sink.Describe(d)
}

func (t teeSink) RTP(track int, datagram []byte, arrived syncengine.Time) {
	t.relay.RTP(track, datagram, arrived)
	t.Sink.RTP(track, datagram, arrived)
}

func (t teeSink) RTCP(track int, datagram []byte, arrived syncengine.Time) {
	t.relay.RTCP(track, datagram, arrived)
	t.Sink.RTCP(track, datagram, arrived)
}

// overheardUplink shows the relay what the player asks for, so that it does not ask again.
type overheardUplink struct {
	media.Uplink
	relay *Relay
}

func (u overheardUplink) SendRTCP(track int, datagram []byte) {
	u.relay.Overhear(datagram)
	u.Uplink.SendRTCP(track, datagram)
}
