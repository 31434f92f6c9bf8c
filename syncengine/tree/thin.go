package tree

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Thinning says which pictures a child gets.
type Thinning int

// The steps of thinning.
const (
	AllPictures Thinning = iota
	ReferencePictures
	KeyPictures
)

const (
	congestedLoss = 0.05
	clearLoss     = 0.02
	// settling is how long reports still tell of the step before.
	settling      = 1500 * time.Millisecond
	shortestProbe = 4 * time.Second
	longestProbe  = 64 * time.Second
)

// Thinner picks a child's thinning from its reported loss. It steps down on
// lasting loss, and tries a step up after a clear spell, which doubles each time
// that the try fails. The zero value sends all pictures.
type Thinner struct {
	step      Thinning
	changed   syncengine.Time
	lastLoss  syncengine.Time
	congested int // reports in a row
	probing   bool
	wait      time.Duration
}

// Report takes the share of packets lost since the last report, and returns the step.
func (t *Thinner) Report(now syncengine.Time, loss float64) Thinning {
	if loss > clearLoss {
		t.lastLoss = now
	}
	if t.congested++; loss < congestedLoss {
		t.congested = 0
	}
	held := now.Sub(t.changed)
	if t.probing && held > 2*shortestProbe {
		t.probing, t.wait = false, 0
	}
	wait := max(t.wait, shortestProbe)
	switch {
	case t.congested >= 2 && t.step < KeyPictures && (t.probing || held >= settling):
		if t.probing {
			t.wait = min(2*wait, longestProbe)
		}
		t.step, t.changed, t.congested, t.probing = t.step+1, now, 0, false
	case t.step > AllPictures && held >= wait && now.Sub(t.lastLoss) >= wait:
		t.step, t.changed, t.probing = t.step-1, now, true
	}
	return t.step
}
