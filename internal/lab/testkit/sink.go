package testkit

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Delivery is one datagram that a Sink got.
type Delivery struct {
	Track   *media.Track
	Index   int
	Data    []byte
	Arrived syncengine.Time
}

// Seen is all that a Sink has got so far.
type Seen struct {
	Descriptions []media.Description
	RTP, RTCP    []Delivery
	Troubles     []error // without the nils
	Trouble      error   // the present one
}

// Latest returns the description in force.
func (s Seen) Latest() media.Description { return s.Descriptions[len(s.Descriptions)-1] }

// Sink is a media.Sink that keeps everything. The zero value is ready.
type Sink struct {
	mu   sync.Mutex
	seen Seen
}

// Seen returns a snapshot.
func (s *Sink) Seen() Seen {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.seen
}

// Await waits until holds is true of a snapshot, and returns that.
func (s *Sink) Await(t testing.TB, what string, holds func(Seen) bool) (seen Seen) {
	t.Helper()
	Eventually(t, what, func() bool {
		seen = s.Seen()
		return holds(seen)
	})
	return seen
}

// Describe implements media.Sink.
func (s *Sink) Describe(d media.Description) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seen.Descriptions = append(s.seen.Descriptions, d)
}

// RTP implements media.Sink.
func (s *Sink) RTP(track int, datagram []byte, arrived syncengine.Time) {
	s.keep(&s.seen.RTP, track, datagram, arrived)
}

// RTCP implements media.Sink.
func (s *Sink) RTCP(track int, datagram []byte, arrived syncengine.Time) {
	s.keep(&s.seen.RTCP, track, datagram, arrived)
}

func (s *Sink) keep(list *[]Delivery, track int, datagram []byte, arrived syncengine.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*list = append(*list, Delivery{s.seen.Latest().Tracks[track], track, slices.Clone(datagram), arrived})
}

// Trouble implements media.Sink.
func (s *Sink) Trouble(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seen.Trouble = err; err != nil {
		s.seen.Troubles = append(s.seen.Troubles, err)
	}
}

// RunSource runs a source into sink until the test ends, and fails the test if the source fails.
// It runs inside host unless that is nil.
func RunSource(t testing.TB, host *Netns, source media.Source, sink media.Sink) {
	ctx, stop := context.WithCancel(context.Background())
	run := func() {
		if err := source.Run(ctx, sink); err != nil {
			t.Errorf("the source failed: %v", err)
		}
	}
	var running sync.WaitGroup
	if host == nil {
		running.Go(run)
	} else {
		running.Go(func() { host.Do(run) })
	}
	t.Cleanup(func() {
		stop()
		running.Wait()
	})
}
