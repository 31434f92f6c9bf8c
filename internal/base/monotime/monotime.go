// Package monotime reads and sleeps on CLOCK_MONOTONIC, the clock that the kernel
// stamps page flips with and that all of the player's processes share.
package monotime

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

// Go's own monotonic reading needs no system call, but hides its origin.
var origin, originTime = findOrigin()

// findOrigin pairs the two readings, keeping the tightest of several tries.
func findOrigin() (origin time.Time, at syncengine.Time) {
	tightest := time.Hour
	for range 16 {
		var ts unix.Timespec
		before := time.Now()
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // cannot fail for this clock
		if took := time.Since(before); took < tightest {
			tightest, origin, at = took, before.Add(took/2), syncengine.Time(ts.Nano())
		}
	}
	return origin, at
}

// Now returns the present instant.
func Now() syncengine.Time { return originTime.Add(time.Since(origin)) }

// SleepUntil blocks the calling thread until t, more exactly than Go's timers
// do. It cannot be interrupted, so callers sleep in short stretches.
func SleepUntil(t syncengine.Time) {
	ts := unix.NsecToTimespec(int64(t))
	for {
		if err := unix.ClockNanosleep(unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME, &ts, nil); !errors.Is(err, unix.EINTR) {
			return
		}
	}
}
