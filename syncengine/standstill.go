package syncengine

import "time"

const (
	// Timestamps stand still if they advance by under this share of the time that passes.
	standstillShare = 1.0 / 16
	standstillUnits = 4
	// It takes this long to find that they do, and this long to find that they have stopped doing so.
	standstillAfter, movingAfter = 100 * time.Millisecond, time.Second
)

// standstill watches one medium for timestamps that are constant, or count in
// so coarse a unit (frames, or milliseconds at 90 kHz) that they hardly move.
type standstill struct {
	active bool
	next   MediaTime // where sound that is placed by arrival carries on

	last  uint32
	heard Time
	// Of the window. Its longest gap is left out, as that may be a stall of the network.
	units            int
	ticks            float64
	span, longestGap time.Duration
}

// observe takes a unit, and reports whether the verdict has changed.
func (s *standstill) observe(timestamp uint32, at Time, tick float64) (changed bool) {
	if gap, step := max(at.Sub(s.heard), 0), float64(int32(timestamp-s.last)); s.heard != 0 {
		s.units, s.ticks = s.units+1, s.ticks+max(step, -step)
		s.span, s.longestGap = s.span+gap, max(s.longestGap, gap)
	}
	s.last, s.heard = timestamp, max(s.heard, at)
	span := s.span - s.longestGap
	if s.units < standstillUnits || span < standstillAfter || s.active && span < movingAfter {
		return false
	}
	was := s.active
	s.active = s.ticks*tick < standstillShare*float64(span)
	s.units, s.ticks, s.span, s.longestGap = 0, 0, 0, 0
	return s.active != was
}

// restamp gives a unit the timestamp of its arrival, while its own are of no use.
// Sound is laid end to end, so that jitter does not tear it.
func (e *Engine) restamp(m Medium, a *Arrival, length time.Duration) {
	s, t := &e.standstills[m], e.timeline(m)
	if s.observe(a.Timestamp, a.Last, t.tick) {
		e.needs[m], e.origin.bias = needLog{}, 0
		e.origin.forget(m)
	}
	if !s.active {
		return
	}
	media := t.sender.mediaAt(a.Last).Add(-length)
	if length > 0 && !a.AfterLoss && media.Sub(s.next).Abs() < soundJump {
		media = s.next
	}
	s.next, a.First = media.Add(length), a.Last
	a.Timestamp, _ = t.timestampNear(media)
}

// ByArrival says that a medium's timestamps stand still, so that its units are
// placed by their arrival. Pictures then get their times in decoding order.
func (e *Engine) ByArrival(m Medium) bool { return e.standstills[m].active }
