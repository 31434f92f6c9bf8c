package adapt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// The wait before trying a higher level doubles with each failure.
const (
	firstWait   = 4 * time.Second
	longestWait = 64 * time.Second
	trialGain   = 1.25
)

// lossSteering serves a receiver that sends only standard reports. Its buffer
// is unknown, so nothing is sent ahead, and the only probe is a higher level.
type lossSteering struct {
	budget    float64 // zero if there is no limit
	level     int     // zero if it is to be chosen anew
	changedAt syncengine.Time
	wait      time.Duration
	onTrial   bool
	safe      float64 // the budget before the trial
}

func (f *lossSteering) observe(now syncengine.Time, p *period, top float64) {
	// Loss from before the last change has been acted on.
	if p.expected == 0 || p.from < f.changedAt && !f.onTrial {
		return
	}
	switch loss := p.loss(); {
	case loss > loadedLoss && p.lost > 1:
		f.budget, f.wait = levelShare*max(p.delivered, deepestCut*p.sent), max(f.wait, firstWait)
		if f.onTrial {
			f.budget, f.wait = min(f.budget, f.safe), min(2*f.wait, longestWait)
		}
		f.level, f.changedAt, f.onTrial = 0, now, false
	case loss > unloadedLoss || f.budget == 0:
	case f.onTrial && p.to.Sub(f.changedAt) >= firstWait, now.Sub(f.changedAt) >= f.wait && !f.onTrial:
		if f.onTrial && p.sent > f.safe { // it really carried more
			f.wait = firstWait
		}
		f.safe, f.budget = f.budget, trialGain*f.budget
		f.level, f.changedAt, f.onTrial = 0, now, true
		if f.budget > ample*top {
			f.budget, f.onTrial = 0, false
		}
	}
}

func (f *lossSteering) choose(coming *Ladder) int {
	if f.budget == 0 {
		return Levels
	}
	if f.level == 0 || coming.rate(f.level)*levelShare > f.budget {
		f.level = coming.fit(f.budget)
	}
	return f.level
}
