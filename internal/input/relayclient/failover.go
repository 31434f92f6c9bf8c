package relayclient

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// silence is how long the source in use may deliver nothing before the others are tried.
	silence = 400 * time.Millisecond
	// headStart is the first source's time to connect before they are.
	headStart = 1500 * time.Millisecond
	// retryGap is the least time between two starts of one source.
	retryGap      = time.Second
	watchInterval = 50 * time.Millisecond
)

// Alternative is one way to get a stream.
type Alternative struct {
	Name   string
	Source media.Source
}

// FailOver returns a source that runs first while that delivers. On silence it
// runs all, and keeps whichever delivers first. If that has the same tracks, the
// sink sees no change but a pause.
func FailOver(first media.Source, others []Alternative, log *slog.Logger) media.Source {
	if len(others) == 0 {
		return first
	}
	return &failOver{append([]Alternative{{"the first source", first}}, others...), log}
}

type failOver struct {
	all []Alternative
	log *slog.Logger
}

// selector is one run of a failOver, and the sink's uplink.
type selector struct {
	sink   media.Sink
	log    *slog.Logger
	uplink atomic.Pointer[media.Uplink]

	mu       sync.Mutex // held while the sink is called
	current  *gate
	tracks   []*media.Track // as the sink knows them
	quietAt  syncengine.Time
	progress progress
}

// gate is one alternative's sink. It is open while it is the selector's current one.
type gate struct {
	Alternative
	selector    *selector
	description media.Description

	stop    context.CancelFunc // nil unless it runs
	started syncengine.Time
	err     error
}

func (f *failOver) Run(ctx context.Context, sink media.Sink) error {
	s := &selector{sink: sink, log: f.log, quietAt: monotime.Now().Add(headStart)}
	var gates []*gate
	for _, a := range f.all {
		gates = append(gates, &gate{Alternative: a, selector: s})
	}
	s.current = gates[0]
	ended := make(chan *gate, len(gates))
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stopAll := context.WithCancel(ctx)
	defer stopAll()
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		now := monotime.Now()
		s.mu.Lock()
		current, quiet := s.current, now >= s.quietAt
		s.mu.Unlock()
		for _, g := range gates {
			if wanted := quiet || g == current; wanted && g.stop == nil && now.Sub(g.started) >= retryGap {
				g.start(ctx, &running, ended)
			} else if !wanted && g.stop != nil {
				g.stop()
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		case g := <-ended:
			g.stop()
			if g.stop = nil; g.err != nil {
				g.Trouble(g.err)
			}
		}
	}
}

func (g *gate) start(ctx context.Context, running *sync.WaitGroup, ended chan<- *gate) {
	ctx, g.stop = context.WithCancel(ctx)
	g.started = monotime.Now()
	running.Go(func() {
		g.err = g.Source.Run(ctx, g)
		ended <- g
	})
}

func (g *gate) progress() progress {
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
	if g != s.current && arrived < s.quietAt {
		return
	}
	fresh := s.progress.note(track, datagram)
	if g != s.current {
		if !fresh { // junk, or the cache of a relay that is cut off too
			return
		}
		s.current = g
		s.log.Info("moved to another source", "source", g.Name)
		s.describe(g.description, false)
		s.sink.Trouble(nil)
	}
	s.quietAt = arrived.Add(silence)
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
	if g == g.selector.current {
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
