// Package adapt steers layered media by a receiver's feedback: it chooses the
// level to send, how fast, and how far ahead of real time.
//
// Like all of syncengine it is pure: time is an argument. Rates are in bits a
// second on the wire, for all tracks together.
package adapt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Levels is the number of levels. They count from 1, in order of size.
const Levels = 15

// Mode names a controller.
type Mode string

// The controllers.
const (
	// Default measures the link, stays under its rate and probes for more.
	Default Mode = "default"
	// Table is the controller of Na, Lee, Park, Nam and Mah: tableStep at a constant sending rate.
	Table Mode = "table"
	// Off sends the top level in real time.
	Off Mode = "off"
)

// Zone is how full a receiver's buffer is.
type Zone int

// The zones. A receiver that sends only standard reports has none.
const (
	NoZone Zone = iota
	Overflow
	NearOverflow
	Stable
	NearUnderflow
	Underflow
)

// Level describes what one level costs and shows.
type Level struct {
	Rate float64 // sound included
	// Temporal is 1 for I pictures alone, 2 for I and P, and 3 for all.
	Temporal int
}

// Ladder holds level n at index n-1.
type Ladder [Levels]Level

func (l *Ladder) rate(level int) float64 { return l[level-1].Rate }

// Report is one RTCP reception report block. Its values need not be sane.
type Report struct {
	Track           int
	HighestSequence uint16
	CumulativeLost  int32 // before repair
	Zone            Zone
}

// The tracks of a Controller.
const (
	Video = iota
	Audio
)

// policy is what differs between the modes.
type policy interface {
	observe(now syncengine.Time, p *period)
	choose(now syncengine.Time, lead time.Duration, coming *Ladder) int
	pace() (rate float64, lead time.Duration)
}

// Controller steers the stream to one receiver. Only New allocates.
type Controller struct {
	meter  meter
	policy policy
}

// New returns a controller for media with the given mean rates. An unknown mode is Default.
func New(mode Mode, mean Ladder) *Controller {
	top := mean.rate(Levels)
	switch mode {
	case Off:
		return &Controller{policy: fixed{}}
	case Table:
		return &Controller{policy: &table{top: top, level: Levels}}
	}
	return &Controller{policy: newSteering(&mean)}
}

// Sent notes an RTP packet of the Video or Audio track, and its size on the wire.
func (c *Controller) Sent(now syncengine.Time, track int, sequence uint16, bytes int, repair bool) {
	if track == Video || track == Audio {
		c.meter.tracks[track].sent(now, sequence, bytes, repair)
	}
}

// Report takes in a receiver's report as it arrives.
func (c *Controller) Report(now syncengine.Time, r Report) {
	if r.Track != Video && r.Track != Audio {
		return
	}
	if p := c.meter.report(now, r); p != nil {
		c.policy.observe(now, p)
	}
}

// Level returns the level for a picture that leaves now, lead before its time
// (negative if late). The ladder gives the rates of the next few seconds.
func (c *Controller) Level(now syncengine.Time, lead time.Duration, coming *Ladder) int {
	return c.policy.choose(now, lead, coming)
}

// Pace returns the most that may be sent, repairs included, or zero for no
// limit; and how long before its time a packet may leave, at most 3 s.
func (c *Controller) Pace() (rate float64, lead time.Duration) { return c.policy.pace() }

// longestLead is how far ahead a stream of some rate fits in a player's buffer.
func longestLead(rate float64) time.Duration {
	const bufferBits = 8 * 6e6
	return time.Duration(min(3, bufferBits/max(rate, 1)) * float64(time.Second))
}

type fixed struct{}

func (fixed) observe(syncengine.Time, *period)                   {}
func (fixed) choose(syncengine.Time, time.Duration, *Ladder) int { return Levels }
func (fixed) pace() (float64, time.Duration)                     { return 0, 0 }
