package paced

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// The buffer's level is judged by its lowest in each window, which bursts do not move.
	window = time.Minute
	// opening is how long the first burst may take to arrive.
	opening = 10 * time.Second
	// response is the time constant of the approach to the target level: a
	// sender that is 200 ppm off moves the level by 0.2 s.
	response = 1000 * time.Second
	// mostBend is under a cent of pitch, and bendChange the most that it changes in a second.
	mostBend, bendChange = 500e-6, 5e-6
)

// Clock says how far along a timeline playback is. It is pure: time is an argument.
//
// For a live sender, it follows that sender's clock by the level of the buffer.
// The session sees only a source clock that runs a little fast or slow, and resamples.
type Clock struct {
	// Cushion is how long to wait when media first arrives, and again whenever it has run out.
	Cushion time.Duration
	// Live says that the media comes at its sender's pace.
	Live bool
	// Local says that the media cannot run out, so once started the clock waits for nothing.
	Local bool

	// Position, until the clock first runs, is where the media will start.
	Position time.Duration
	// Stamp never stops, so Stamp-Position grows while playback is held up.
	Stamp   time.Duration
	Running bool

	at         syncengine.Time
	bend, goal float64
	target     time.Duration // zero until it is measured
	trough     time.Duration
	windowFrom syncengine.Time
}

// FixAt has the clock stand at a position at an instant, whether or not there is media.
func (c *Clock) FixAt(position time.Duration, at syncengine.Time) {
	c.Position, c.Stamp, c.at, c.Local, c.Running = position, position, at, true, true
}

// Advance brings the clock up to now. The media that has arrived reaches up to reach.
func (c *Clock) Advance(now syncengine.Time, reach time.Duration, paused bool) {
	if c.at == 0 {
		c.at = now
	}
	passed := now.Sub(c.at)
	step := passed + time.Duration(float64(passed)*c.bend)
	c.at, c.Stamp = now, c.Stamp+step
	switch {
	case paused:
	case !c.Running:
		if reach > c.Position {
			if c.Position, c.Running = c.Position-c.Cushion, true; c.Local {
				c.Stamp = c.Position
			}
			c.windowFrom, c.trough = now.Add(opening), math.MaxInt64
		}
	case c.Position+step > reach && !c.Local:
		c.Position, c.Running = reach, false
	default:
		if c.Position += step; c.Live {
			c.steer(now, passed, reach-c.Position)
		}
	}
}

// steer keeps the level where the sender's first burst put it. What a stall adds is played off again.
func (c *Clock) steer(now syncengine.Time, passed, level time.Duration) {
	if now >= c.windowFrom {
		c.trough = min(c.trough, level)
	}
	if now.Sub(c.windowFrom) >= window {
		if c.target == 0 {
			c.target = max(c.trough, c.Cushion/2, 1)
		}
		c.goal = min(max(float64(c.trough-c.target)/float64(response), -mostBend), mostBend)
		c.windowFrom, c.trough = now, level
	}
	most := bendChange * passed.Seconds()
	c.bend += min(max(c.goal-c.bend, -most), most)
}
