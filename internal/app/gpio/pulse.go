package gpio

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/syncengine"
)

// SyncPulse rises at each whole second of presented media. It takes its
// goroutine's thread for good.
func SyncPulse(ctx context.Context, line *device.Line, p Player) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var next forecast
	go next.follow(ctx, p)
	realtime.Claim(realtime.Sound)
	return pulse(ctx, line, &next, monotime.Now, monotime.SleepUntil)
}

// secondClock tells when the next whole second is presented.
type secondClock interface {
	NextSecond() (syncengine.Time, bool)
}

// forecast passes a player's NextSecond to a real-time thread, which may not take the player's locks.
type forecast struct{ at atomic.Int64 }

func (f *forecast) follow(ctx context.Context, p secondClock) {
	for timer := time.NewTimer(0); monotime.Pause(ctx, timer, step/2, nil); {
		at, _ := p.NextSecond() // zero if unknown
		f.at.Store(int64(at))
	}
}

func (f *forecast) NextSecond() (syncengine.Time, bool) {
	at := syncengine.Time(f.at.Load())
	return at, at > monotime.Now()
}

func pulse(ctx context.Context, line *device.Line, p secondClock, now func() syncengine.Time, sleepUntil func(syncengine.Time)) error {
	for ctx.Err() == nil {
		if err := line.Set(false); err != nil {
			return err
		}
		// The schedule moves, so only a fresh forecast is acted on.
		at, known := p.NextSecond()
		if soon := now().Add(step); !known || at > soon.Add(step/2) {
			sleepUntil(soon)
			continue
		}
		sleepUntil(at)
		if err := line.Set(true); err != nil {
			return err
		}
		sleepUntil(at.Add(pulseWidth))
	}
	return nil
}
