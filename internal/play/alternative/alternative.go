// Package alternative takes one stream by whichever of several paths delivers it.
// The paths feed one session, so a move costs no more than a pause in the packets.
package alternative

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/relayclient"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/switcher"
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

// Path is one way to get a stream.
type Path struct {
	Name   string
	Source media.Source
}

// Open opens the paths that may stand in for another. They take settings' way of
// connecting, but not what belongs to one source alone.
func Open(names []string, settings config.Input, log *slog.Logger) (all []Path, err error) {
	settings.SDP, settings.Record, settings.SecondPath = "", "", ""
	for _, name := range names {
		opened, err := input.Open(name, settings, log)
		if err != nil {
			return nil, fmt.Errorf("--alternative: %w", err)
		}
		all = append(all, Path{input.Redact(name), opened})
	}
	return all, nil
}

// Source runs its first path while that delivers. On silence it runs all, and keeps
// whichever delivers first. If that has the same tracks, the sink sees no change but a pause.
type Source struct {
	Paths []Path
	Log   *slog.Logger

	running atomic.Pointer[selector]
}

// selector is one run of a Source, and the sink's uplink.
type selector struct {
	sink   media.Sink
	log    *slog.Logger
	uplink atomic.Pointer[media.Uplink]
	gates  []*gate

	mu       sync.Mutex // held while the sink is called
	switcher switcher.Switcher
	current  *gate
	tracks   []*media.Track // as the sink knows them
	progress relayclient.Progress
}

func (a *Source) newSelector(sink media.Sink, now syncengine.Time) *selector {
	s := &selector{sink: sink, log: a.Log}
	s.switcher = switcher.Switcher{Policy: switcher.Policy{Down: silence - watchInterval}, Sources: make([]switcher.Source, len(a.Paths))}
	s.switcher.Restart(now, headStart)
	for i, path := range a.Paths {
		s.gates = append(s.gates, &gate{Path: path, selector: s, state: &s.switcher.Sources[i]})
	}
	s.current = s.gates[0]
	return s
}

// Run implements media.Source.
func (a *Source) Run(ctx context.Context, sink media.Sink) error {
	s := a.newSelector(sink, monotime.Now())
	a.running.Store(s)

	ended := make(chan *gate, len(s.gates))
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stopAll := context.WithCancel(ctx)
	defer stopAll()
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		s.startAndStop(ctx, &running, ended)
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

// AppendStates lists the paths for a report. It adds none before the source runs.
func (a *Source) AppendStates(list []stats.Source) []stats.Source {
	s := a.running.Load()
	if s == nil {
		return list
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, g := range s.gates {
		source := stats.Source{Name: g.Name, Role: "alternative", State: stats.Connecting}
		switch {
		case s.switcher.Down(monotime.Now(), i):
			source.State = stats.Down
		case g == s.current:
			source.State = stats.OnAir
		case !g.state.Wanted:
			source.State = stats.Cold
		}
		if g.trouble != nil {
			source.Reason = g.trouble.Error()
		}
		list = append(list, source)
	}
	return list
}

// step ends an interval, in which a path flows if it has brought a packet.
func (s *selector) step(now syncengine.Time) {
	s.switcher.Step(now)
	for _, g := range s.gates {
		g.state.Flowing = false
	}
}

func (s *selector) startAndStop(ctx context.Context, running *sync.WaitGroup, ended chan<- *gate) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := monotime.Now()
	s.step(now)
	for _, g := range s.gates {
		if g.state.Wanted && g.stop == nil && now.Sub(g.started) >= retryGap {
			g.start(ctx, running, ended)
		} else if !g.state.Wanted && g.stop != nil {
			g.stop()
		}
	}
}
