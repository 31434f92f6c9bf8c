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

// longAgo is earlier than every real instant.
const longAgo = -Never

// line is a logical clock: it reads media at the instant at, and advances by
// rate for each unit of local time.
type line struct {
	media MediaTime
	at    Time
	rate  float64
}

func (l line) timeOf(m MediaTime) Time { return l.at.Add(scale(m.Sub(l.media), 1/l.rate)) }

func (l line) mediaAt(t Time) MediaTime { return l.media.Add(scale(t.Sub(l.at), l.rate)) }

func scale(d time.Duration, by float64) time.Duration {
	return time.Duration(math.RoundToEven(float64(d) * by))
}

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }

// limit confines x to ±bound.
func limit[T time.Duration | float64](x, bound T) T { return min(max(x, -bound), bound) }
