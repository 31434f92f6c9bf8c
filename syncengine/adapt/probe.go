package adapt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// probeGains are the rates of successive probes, against the link's estimate.
// The first overfills a link that has not grown by only 75 ms.
var probeGains = [...]float64{1.1, 1.25, 1.5}

const (
	probeLength = 750 * time.Millisecond
	probePause  = 2500 * time.Millisecond // after congestion
)

// probe looks for more bandwidth by sending the same level further ahead for a
// moment, so that a failure costs some repairs but does not show in the picture.
type probe struct {
	rate      float64 // zero between probes
	from      float64 // the estimate as it began
	began     syncengine.Time
	notBefore syncengine.Time
	successes int
}

func (p *probe) active() bool { return p.rate > 0 }

// next returns the rate that the next probe should have.
func (p *probe) next(estimate float64) float64 { return estimate * probeGains[p.successes] }

// begin starts a probe, which is held towards the rate that can be kept up for probeLength.
func (p *probe) begin(now syncengine.Time, estimate, lasting float64) {
	p.rate, p.from, p.began = max(min(p.next(estimate), lasting), estimate*probeGains[0]), estimate, now
}

// judge ends a probe once the receiver has reported on enough of it.
func (p *probe) judge(now, reportedTo syncengine.Time, estimate float64) {
	switch {
	case !p.active():
	case estimate-p.from >= 0.75*(p.rate-p.from):
		p.rate, p.successes = 0, min(p.successes+1, len(probeGains)-1)
	case reportedTo.Sub(p.began) < probeLength && now.Sub(p.began) < 3*probeLength:
	default: // it ran out of lead, or the link is full and the next will show it
		p.rate = 0
	}
}

func (p *probe) fail(now syncengine.Time) {
	p.rate, p.successes, p.notBefore = 0, 0, now.Add(probePause)
}
