package syncengine

import "time"

// Verdict is what becomes of an arriving unit.
type Verdict int

// The verdicts.
const (
	Store    Verdict = iota
	TooLate          // skip it: its time has passed
	Overflow         // skip it: the buffer is too full
)

const (
	rescheduleGap    = time.Second // between requests, so that one can take effect
	rescheduleRecurs = 3           // requests in close succession that slow the playout
	earlyWarning     = 0.85        // of the upper threshold
)

// candidate is a unit at the door of its buffer.
type candidate struct {
	start, end MediaTime
	fill       float64 // the share of the buffer in use with it stored
	disposable bool    // nothing else depends on it
}

// admit applies method A's three rules: store what can be presented and fits;
// else skip within the budget; else ask the sender to reschedule.
func (e *Engine) admit(now Time, m Medium, c candidate) Verdict {
	t, budget := &e.tracks[m], e.config.budget(m)
	level := e.scheduled(m, c.end).Sub(now) - e.lead(m)
	verdict, shift := Store, time.Duration(0)
	switch {
	case level < -budget.Discontinuity && now > e.schedule.settleUntil:
		verdict, shift = TooLate, e.config.LowerThreshold-level
	case c.fill > e.config.UpperThreshold:
		verdict, shift = Overflow, -level/4
	case c.fill > earlyWarning*e.config.UpperThreshold:
		e.reschedule(now, -level/4)
	}
	if verdict != Store {
		ample := verdict == TooLate || e.Buffered(m, now) > e.config.LowerThreshold
		skipped := c.disposable && ample && t.loss.charge(now, c.end.Sub(c.start), budget.Loss)
		if !skipped || t.loss.low(budget.Loss) {
			e.reschedule(now, shift)
		}
		if skipped || c.fill > 1 {
			return verdict
		}
	}
	if !t.stored || c.end > t.end || t.end.Sub(c.end) > e.timeline(m).jump {
		t.end = c.end
	}
	t.stored, t.storedAt = true, now
	return Store
}

// requests is the state of method A's feedback to the sender.
type requests struct {
	shift   time.Duration
	pending bool
	last    Time
	run     int
	count   uint64
}

func (e *Engine) reschedule(now Time, shift time.Duration) {
	r := &e.requests
	since := now.Sub(r.last)
	if since < rescheduleGap || now < e.schedule.settleUntil {
		return
	}
	if since > 3*rescheduleGap {
		r.run = 0
	}
	r.shift, r.pending, r.last = limit(shift, e.config.MaxLatency), true, now
	r.count++
	if r.run++; r.run >= rescheduleRecurs && shift > 0 {
		// The schedule reaches the higher goal by slowing down within its budget.
		e.goal.caution = min(e.goal.caution+cautionStep, cautionMost)
		e.goal.cautionEnds = now.Add(needSeconds * time.Second)
	}
}

// Reschedule returns a pending request that the sender shift its transmission:
// earlier if positive. If the sender cannot be asked, call [Engine.Refused].
func (e *Engine) Reschedule() (shift time.Duration, ok bool) {
	ok, e.requests.pending = e.requests.pending, false
	return e.requests.shift, ok
}

// Refused says that the sender will not shift, so the player moves its own
// delay instead, unless the latency is fixed. Lateness raises it in any case.
func (e *Engine) Refused(now Time, shift time.Duration) {
	if shift < 0 {
		e.goal.ceiling, e.goal.ceilingEnds = e.latency()+shift, now.Add(needSeconds*time.Second)
	}
}

// Buffered returns how long a medium could play on with what it has stored.
func (e *Engine) Buffered(m Medium, now Time) time.Duration {
	if !e.tracks[m].stored {
		return 0
	}
	return max(e.scheduled(m, e.tracks[m].end).Sub(now), 0)
}
