package group

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	riseBand, fallBand = time.Millisecond, 8 * time.Millisecond
	riseAfter          = 1500 * time.Millisecond
	// A demand falls after its member's patience, which grows each time that it
	// rises again within relapse.
	leastPatience, mostPatience = 10 * time.Second, 30 * time.Minute
	relapse                     = 10 * time.Minute
)

// demand is the latency that a leader grants one member. It moves only to what
// has been asked for throughout a while, so a member that flaps holds it still.
type demand struct {
	known bool
	held  time.Duration

	direction int // in which the wants have lain beyond held
	since     syncengine.Time
	nearest   time.Duration // of those wants

	patience  time.Duration
	hasFallen bool
	fell      syncengine.Time
}

func (d *demand) update(now syncengine.Time, want time.Duration, atOnce bool) {
	if atOnce {
		*d = demand{known: true, held: want}
		return
	}
	direction := 0
	switch {
	case !d.known || want > d.held+riseBand:
		direction, d.nearest = 1, min(d.nearest, want)
	case want < d.held-fallBand:
		direction, d.nearest = -1, max(d.nearest, want)
	}
	if direction != d.direction {
		d.direction, d.since, d.nearest = direction, now, want
	}
	switch lasted := now.Sub(d.since); {
	case direction > 0 && lasted > riseAfter:
		if d.hasFallen && d.nearest > d.held+fallBand {
			d.hasFallen, d.patience = false, min(4*max(d.patience, leastPatience), mostPatience)
			if now.Sub(d.fell) > relapse {
				d.patience = 0
			}
		}
	case direction < 0 && lasted > max(d.patience, leastPatience):
		d.hasFallen, d.fell = true, now
	default:
		return
	}
	d.known, d.held, d.direction = true, d.nearest, 0
}
