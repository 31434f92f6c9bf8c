// Package interrupt chooses which interrupt, if any, takes over from the
// programme. It is pure: time is an argument, and decisions are return values.
package interrupt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// Hold is the silence that ends an interrupt, so that a pause for breath does not.
	Hold = time.Second
	// startTime is how long a request waits for its source to begin.
	startTime = 15 * time.Second
)

// Interrupt is one source that can take over. The caller keeps Flowing and Ended up to date.
type Interrupt struct {
	Priority int
	// OnPackets makes it take over whenever it flows, and not only on request.
	OnPackets bool
	// Length limits a request; zero lets it run until the source ends or it is cancelled.
	Length time.Duration
	// Flowing says that it has something to present, and Ended that it will have no more.
	Flowing, Ended bool

	requested  bool
	giveUpAt   syncengine.Time // of a request
	since      syncengine.Time // when it became due; zero while it is not
	heldUntil  syncengine.Time
	suppressed bool // cancelled, until its packets next stop
}

// Request asks for it. Asked again, it has its whole length again.
func (i *Interrupt) Request(now syncengine.Time) {
	i.requested, i.suppressed, i.since, i.giveUpAt = true, false, 0, now.Add(startTime)
}

// Cancel ends it, also if its packets go on.
func (i *Interrupt) Cancel() { i.requested, i.suppressed = false, true }

// Wanted says whether its source should run.
func (i *Interrupt) Wanted() bool { return i.OnPackets || i.requested }

// Due says whether it would be on air, but for others.
func (i *Interrupt) Due() bool { return i.since != 0 }

func (i *Interrupt) step(now syncengine.Time) {
	if i.Flowing {
		i.heldUntil, i.giveUpAt = now.Add(Hold), now.Add(startTime)
	}
	alive := now < i.heldUntil && !i.Ended
	if i.Ended || now >= i.giveUpAt || i.Due() && i.Length > 0 && now.Sub(i.since) >= i.Length {
		i.requested = false
	}
	switch i.suppressed = i.suppressed && alive; {
	case !alive || i.suppressed || !i.Wanted():
		i.since = 0
	case i.since == 0 && i.Flowing:
		i.since = now
	}
}

// Choose returns the one that is on air, or -1. The highest priority wins, and of equals the latest to begin.
func Choose(now syncengine.Time, all []*Interrupt) int {
	best := -1
	for n, i := range all {
		if i.step(now); i.Due() && (best < 0 || i.Priority > all[best].Priority || i.Priority == all[best].Priority && i.since > all[best].since) {
			best = n
		}
	}
	return best
}
