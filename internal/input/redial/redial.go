// Package redial keeps a network source connected.
package redial

import (
	"context"
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
)

const (
	firstWait, longestWait = 250 * time.Millisecond, 4 * time.Second
	// After a connection has lasted this long, the waits start afresh.
	steady = 15 * time.Second
)

// ErrNotRTP is for a source of access units whose sink takes only RTP.
var ErrNotRTP = errors.New("this source is not RTP, so it can only be played; leave out --record, --relay and --alternative")

// Failure is the trouble that Forever tells a sink of: one attempt has ended.
type Failure struct{ error }

// Unwrap returns the reason.
func (f Failure) Unwrap() error { return f.error }

// Forever calls attempt again and again, with back-off, until that returns nil or ctx ends.
func Forever(ctx context.Context, sink media.Sink, attempt func(context.Context) error) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		began := monotime.Now()
		err := attempt(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		if sink.Trouble(Failure{err}); monotime.Now().Sub(began) > steady {
			wait = firstWait
		}
		if !monotime.Pause(ctx, timer, wait, nil) {
			return
		}
	}
}

// Watchdog ends a context when a wait takes too long.
type Watchdog struct {
	timer    *time.Timer
	patience time.Duration
	cancel   context.CancelCauseFunc
}

// Watch returns a context that ends for a reason, unless the watchdog is told of progress in time. The first wait begins at once.
func Watch(ctx context.Context, patience time.Duration, reason error) (context.Context, *Watchdog) {
	ctx, cancel := context.WithCancelCause(ctx)
	return ctx, &Watchdog{time.AfterFunc(patience, func() { cancel(reason) }), patience, cancel}
}

// Wait begins a wait.
func (w *Watchdog) Wait() { w.timer.Reset(w.patience) }

// Rest ends one.
func (w *Watchdog) Rest() { w.timer.Stop() }

// Close ends the context.
func (w *Watchdog) Close() {
	w.timer.Stop()
	w.cancel(nil)
}
