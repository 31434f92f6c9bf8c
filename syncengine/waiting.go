package syncengine

import "time"

// longestWait bounds how long one medium holds up the other.
const longestWait = 500 * time.Millisecond

// mustWait says whether the waiting policy stops the schedule, because one
// medium has run dry while the other has not.
func (e *Engine) mustWait(now Time) bool {
	if e.config.Waiting == PlayOn || e.steering.holds(now) {
		return false
	}
	for m := Audio; m <= Video; m++ {
		t := &e.tracks[m]
		if t.stored && e.dry(m, now) && now.Sub(t.storedAt) < longestWait && !e.dry(m.other(), now) {
			return true
		}
	}
	return false
}

func (e *Engine) dry(m Medium, now Time) bool {
	t := &e.tracks[m]
	return !t.stored || e.scheduled(m, t.end).Sub(now) < e.lead(m)
}
