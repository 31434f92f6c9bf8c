package alternative

import (
	"context"
	"slices"
	"sync"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/redact"
	"github.com/playoutd/playoutd/internal/input/relayclient"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/play/switcher"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/syncengine"
)

// gate is one path's sink. It is open while it is the selector's current one.
type gate struct {
	Path
	selector    *selector
	state       *switcher.Source
	description media.Description
	trouble     error

	stop    context.CancelFunc // nil unless it runs
	started syncengine.Time
	err     error
}

func (g *gate) start(ctx context.Context, running *sync.WaitGroup, ended chan<- *gate) {
	ctx, g.stop = context.WithCancel(ctx)
	g.started = monotime.Now()
	running.Go(func() {
		g.err = g.Source.Run(ctx, g)
		ended <- g
	})
}

// Progress implements relayclient.Resumer.
func (g *gate) Progress() relayclient.Progress {
	g.selector.mu.Lock()
	defer g.selector.mu.Unlock()
	return g.selector.progress
}

func (g *gate) Describe(d media.Description) {
	s := g.selector
	s.mu.Lock()
	defer s.mu.Unlock()
	if g.description = d; g == s.current {
		s.describe(d, true)
	}
}

func (s *selector) describe(d media.Description, always bool) {
	uplink := d.Uplink
	s.uplink.Store(&uplink)
	if always || !slices.EqualFunc(d.Tracks, s.tracks, fanout.SameFormat) {
		s.tracks, d.Uplink = d.Tracks, s
		s.sink.Describe(d)
	}
}

func (g *gate) RTP(track int, datagram []byte, arrived syncengine.Time) {
	s := g.selector
	s.mu.Lock()
	defer s.mu.Unlock()
	if g != s.current && (s.current.state.Flowing || !s.switcher.Down(arrived, slices.Index(s.gates, s.current))) {
		return
	}
	if fresh := s.progress.Note(track, datagram); !fresh && g != s.current {
		return // junk, or the cache of a relay that is cut off too
	}
	if g.state.Flowing = true; g != s.current {
		if s.gates[s.switcher.Step(arrived)] != g {
			return
		}
		s.current, g.trouble = g, nil
		s.log.Info("moved to another source", "source", g.Name)
		s.describe(g.description, false)
		s.sink.Trouble(nil)
	}
	s.sink.RTP(track, datagram, arrived)
}

func (g *gate) RTCP(track int, datagram []byte, arrived syncengine.Time) {
	g.selector.mu.Lock()
	defer g.selector.mu.Unlock()
	if g == g.selector.current {
		g.selector.sink.RTCP(track, datagram, arrived)
	}
}

func (g *gate) Trouble(err error) {
	g.selector.mu.Lock()
	defer g.selector.mu.Unlock()
	if g.trouble = redact.Error(err); g == g.selector.current {
		g.selector.sink.Trouble(err)
	}
}

// SendRTCP implements media.Uplink.
func (s *selector) SendRTCP(track int, datagram []byte) {
	if uplink := *s.uplink.Load(); uplink != nil {
		uplink.SendRTCP(track, datagram)
	}
}

// Dropped implements media.Uplink.
func (s *selector) Dropped() uint64 {
	if uplink := *s.uplink.Load(); uplink != nil {
		return uplink.Dropped()
	}
	return 0
}
