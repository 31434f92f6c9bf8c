package decoder

import (
	"time"

	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// pipelineDepth is more units than an asynchronous decoder has in hand.
const pipelineDepth = 64

// pipeline measures the delay of an asynchronous decoder, whose pictures do not
// come from the call that sent their unit.
type pipeline struct {
	units    []sentUnit // a ring; nil in front of other decoders
	count    int
	lastSent syncengine.Time
	// blocked sums the waits for a free slot, which are not the decoder's delay.
	blocked time.Duration

	needed  int // the latest unit whose picture has come out
	started int // count when the first did; zero before that
}

type sentUnit struct {
	session.AccessUnit
	at      syncengine.Time
	blocked time.Duration
}

func (p *pipeline) restart() { p.count, p.needed, p.started = 0, 0, 0 }

func (p *pipeline) sent(now syncengine.Time, unit *session.AccessUnit) {
	if p.units == nil {
		p.units = make([]sentUnit, pipelineDepth)
	}
	p.units[p.count%pipelineDepth], p.lastSent = sentUnit{*unit, now, p.blocked}, now
	p.count++
}

// received returns the last unit that a picture had to wait for, and how long
// ago that was sent. There is none for the start-up backlog, which does not recur.
func (p *pipeline) received(now syncengine.Time, media syncengine.MediaTime) (*session.AccessUnit, time.Duration) {
	if p.started == 0 {
		p.started = p.count
	}
	oldest := max(p.count-pipelineDepth, 0)
	for n := p.count - 1; n >= oldest; n-- {
		if p.units[n%pipelineDepth].Media != media {
			continue
		}
		if p.needed = max(p.needed, n); p.needed < p.started {
			break
		}
		u := &p.units[p.needed%pipelineDepth]
		return &u.AccessUnit, now.Sub(u.at) - (p.blocked - u.blocked)
	}
	return nil, 0
}
