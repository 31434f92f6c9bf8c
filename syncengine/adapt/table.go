package adapt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// The most loss at which a network counts as unloaded, and as loaded. Beyond, it is congested.
const (
	unloadedLoss = 0.02
	loadedLoss   = 0.04
)

// tableStep is the paper's control table: how many levels to move after a
// period with the given share of packets lost. Without a zone, loss alone
// decides, as it does in the stable zone.
func tableStep(loss float64, zone Zone) int {
	if zone < Overflow || zone > Underflow {
		zone = Stable
	}
	row := [...]int{0, 0, -1, -2, -3}
	switch {
	case loss <= unloadedLoss:
		row = [...]int{+3, +2, +1, 0, 0}
	case loss <= loadedLoss:
		row = [...]int{+2, +1, 0, -1, -2}
	}
	return row[zone-Overflow]
}

// tableHeadroom sets the constant rate against the top level's mean, which
// leaves room for that level's peaks.
const tableHeadroom = 1.1

// table moves by tableStep at every report. A low level runs ahead of real
// time until the receiver's buffer is full. One whose buffer is unknown gets
// the stream in real time.
type table struct {
	top   float64
	level int
	zoned bool
}

func (t *table) observe(_ syncengine.Time, p *period) {
	t.zoned = p.zone != NoZone
	if p.expected > 0 {
		t.level = min(max(t.level+tableStep(p.loss(), p.zone), 1), Levels)
	}
}

func (t *table) choose(syncengine.Time, time.Duration, *Ladder) int { return t.level }

func (t *table) pace() (float64, time.Duration) {
	if !t.zoned {
		return 0, 0
	}
	return tableHeadroom * t.top, longestLead(t.top)
}
