package repair

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// lateTries is how often a packet is asked for before its sender is taken not to
// have it, once its own frame is past.
const lateTries = 12

// Loss is a missing packet. For sound, Type is Unknown and Heals equals Needed.
type Loss struct {
	Type FrameType
	// Needed is the last moment at which it can arrive unnoticed.
	Needed syncengine.Time
	// Heals is the last moment at which it still saves some frame.
	Heals syncengine.Time
	Tries int // requests so far
}

// Verdict is what to do about a loss.
type Verdict uint8

// The verdicts.
const (
	Ignore   Verdict = iota // the policy does not want the packet
	Ask                     // ask for it now
	Hopeless                // it is wanted, but would come too late
)

// Decide says whether to ask for a packet now.
func (p Policy) Decide(l Loss, now syncengine.Time, roundTrip time.Duration, congested bool) Verdict {
	arrives := now.Add(roundTrip)
	switch {
	case p == Off, l.Type == Disposable && (p == Selective || p == Auto && congested):
		return Ignore
	case arrives <= l.Needed, l.Tries < lateTries && (p == Always || arrives <= p.HoldUntil(l)):
		return Ask
	}
	return Hopeless
}

// HoldUntil returns how long the packets behind a loss wait for its repair.
func (p Policy) HoldUntil(l Loss) syncengine.Time {
	if p == Off || p == InTime || l.Type == Disposable {
		return l.Needed
	}
	return max(l.Needed, l.Heals)
}
