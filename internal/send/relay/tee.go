package relay

import (
	"context"
	"errors"
	"sync"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/syncengine"
)

// Tee makes a player a relay. The relay runs while one of its sources does.
type Tee struct {
	Outlets destination.Outlets
	Thin    bool
	// Failed is told why the relay cannot run. If it returns nil, the source plays on alone.
	Failed func(error) error

	turn sync.Mutex // held by the source that has the ports
}

// Wrap returns a source that feeds the relay as well as its own sink.
func (t *Tee) Wrap(source media.Source) media.Source { return teeSource{t, source} }

type teeSource struct {
	*Tee
	source media.Source
}

func (t teeSource) Run(ctx context.Context, sink media.Sink) error {
	if !t.turn.TryLock() {
		return errors.New("the relay still serves the source that this one replaces")
	}
	defer t.turn.Unlock()
	var played error
	r, err := New(t.Outlets, fanout.StreamOptions{Thin: t.Thin, Shared: true})
	if err == nil {
		err = r.run(ctx, func(ctx context.Context) { played = t.source.Run(ctx, teeSink{sink, r}) })
	}
	if err == nil {
		return played
	} else if err = t.Failed(err); err != nil {
		return err
	}
	return t.source.Run(ctx, sink)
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
