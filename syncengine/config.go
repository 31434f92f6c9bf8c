package syncengine

import (
	"errors"
	"fmt"
	"time"
)

// Medium is sound or picture.
type Medium int

// The two media.
const (
	Audio Medium = iota
	Video
)

func (m Medium) String() string { return [...]string{"audio", "video"}[m] }

func (m Medium) other() Medium { return 1 - m }

// Waiting is what one medium does while the other's data is late.
type Waiting int

// The waiting policies.
const (
	PlayOn     Waiting = iota // carry on; the late medium loses what it missed
	Block                     // stop, in silence, and resume together
	Substitute                // as Block, but conceal the sound meanwhile
)

// Budget is the quality of service that one medium is promised.
type Budget struct {
	// Loss is the share of the medium that corrections may skip.
	Loss float64
	// Discontinuity is how late a unit may be presented, and the longest pause.
	Discontinuity time.Duration
	// RateChange is the most by which the playout rate may differ from the sender's.
	RateChange float64
	// Skew is how far the medium may stray before it is put back in one step.
	Skew time.Duration
}

// Config sets an Engine. Start from [DefaultConfig].
type Config struct {
	Master       Medium
	Waiting      Waiting
	Audio, Video Budget

	// Latency is the time from the earliest arrivals to presentation. Zero
	// follows the network, between MinLatency and MaxLatency.
	Latency, MinLatency, MaxLatency time.Duration
	// LowLatency narrows every margin, for a caller that ticks each millisecond.
	LowLatency bool
	// AudioOffset delays the sound against the picture.
	AudioOffset time.Duration

	// A lip-sync error within Threshold is left alone. Of a larger one, each
	// picture corrects the share Gain.
	Threshold time.Duration
	Gain      float64
	// SkipThreshold is the lateness, in picture intervals, at which one is skipped.
	SkipThreshold float64

	// UpperThreshold is the share of a buffer past which units are shed, and
	// LowerThreshold the buffered time under which none is.
	UpperThreshold float64
	LowerThreshold time.Duration
}

// DefaultConfig returns the settings that playoutd plays with.
func DefaultConfig() Config {
	return Config{
		Audio:          Budget{Loss: 0.02, Discontinuity: 10 * time.Millisecond, RateChange: 0.005, Skew: 15 * time.Millisecond},
		Video:          Budget{Loss: 0.25, Discontinuity: 40 * time.Millisecond, RateChange: 0.25, Skew: 80 * time.Millisecond},
		MinLatency:     85 * time.Millisecond,
		MaxLatency:     2 * time.Second,
		Gain:           1,
		SkipThreshold:  1,
		UpperThreshold: 0.9,
		LowerThreshold: 20 * time.Millisecond,
	}
}

func (c *Config) check() error {
	switch {
	case c.Master != Audio && c.Master != Video:
		return errors.New("the master must be audio or video")
	case c.Latency < 0 || c.Latency > c.MaxLatency || c.MinLatency > c.MaxLatency:
		return fmt.Errorf("the latency must be between 0 and %v", c.MaxLatency)
	case c.Threshold < 0:
		return errors.New("the sync threshold must not be negative")
	case !isShare(c.Gain):
		return errors.New("the sync gain must be above 0 and at most 1")
	case !isShare(c.SkipThreshold) || !isShare(c.UpperThreshold):
		return errors.New("the skip and upper thresholds must be above 0 and at most 1")
	}
	for _, b := range [...]Budget{c.Audio, c.Video} {
		if b.Loss < 0 || b.Discontinuity < 0 || !isShare(b.RateChange) || b.Skew <= 0 {
			return errors.New("a budget needs a rate change and a skew above 0, and nothing negative")
		}
	}
	return nil
}

func isShare(x float64) bool { return x > 0 && x <= 1 }

func (c *Config) budget(m Medium) *Budget {
	if m == Audio {
		return &c.Audio
	}
	return &c.Video
}
