package monotime

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// stuckAfter is how long one step of a stage may take.
const stuckAfter = 5 * time.Second

// Stage tells whether a goroutine is stuck in a call. One that waits for input is not.
type Stage struct{ busySince atomic.Int64 }

// Begin marks the start of a step, and returns its time.
func (s *Stage) Begin() syncengine.Time {
	now := Now()
	s.busySince.Store(int64(now))
	return now
}

// End marks its end.
func (s *Stage) End() { s.busySince.Store(0) }

// Stuck says whether the step in hand has taken too long.
func (s *Stage) Stuck(now syncengine.Time) bool {
	since := s.busySince.Load()
	return since != 0 && now.Sub(syncengine.Time(since)) > stuckAfter
}

// Pause waits on timer for d or a signal on wake, and says whether ctx is still live.
func Pause(ctx context.Context, timer *time.Timer, d time.Duration, wake <-chan struct{}) bool {
	timer.Reset(d)
	select {
	case <-ctx.Done():
	case <-timer.C:
	case <-wake:
	}
	return ctx.Err() == nil
}

// Wake signals a channel of capacity one, and never blocks.
func Wake(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
