package syncengine

import (
	"math"
	"time"
)

// Time is an instant on the board's monotonic clock, in nanoseconds.
type Time int64

// Never is later than every real instant, and safe to add durations to.
const Never Time = math.MaxInt64 / 2

// Add returns t+d.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns t-u.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// MediaTime is a position in one medium, in nanoseconds of the sender's clock.
// It never wraps and runs on across sender restarts.
type MediaTime int64

// Add returns m+d.
func (m MediaTime) Add(d time.Duration) MediaTime { return m + MediaTime(d) }

// Sub returns m-n.
func (m MediaTime) Sub(n MediaTime) time.Duration { return time.Duration(m - n) }

// Samples counts sample frames: one sample for each channel.
type Samples int64
