package tree

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Merger makes one request of the many that name the same packet while its
// repair is under way. It remembers about a thousand packets. The zero value is ready.
type Merger struct {
	recent [1024]admitted
}

type admitted struct {
	key   uint64
	at    syncengine.Time
	tries int
}

// Admit reports whether to act on a request: whether none with this key was
// admitted within the hold time. Neighbouring packets should have neighbouring keys.
func (m *Merger) Admit(now syncengine.Time, key uint64, hold time.Duration) bool {
	last := &m.recent[key%uint64(len(m.recent))]
	if last.key != key {
		*last = admitted{key: key}
	}
	if last.tries > 0 && now.Sub(last.at) < hold {
		return false
	}
	last.at = now
	last.tries++
	return true
}

// Answered returns how long the answer to a request took. It reports false if
// that is unknown, as when the request was repeated.
func (m *Merger) Answered(now syncengine.Time, key uint64) (time.Duration, bool) {
	last := &m.recent[key%uint64(len(m.recent))]
	return now.Sub(last.at), last.key == key && last.tries == 1
}

// RoundTrip smooths measurements of a path. The zero value has none.
type RoundTrip struct {
	smoothed time.Duration
}

// Add takes a measurement, unless it is absurd.
func (r *RoundTrip) Add(sample time.Duration) {
	switch {
	case sample <= 0 || sample > 2*time.Second:
	case r.smoothed == 0:
		r.smoothed = sample
	default:
		r.smoothed += (sample - r.smoothed) / 8
	}
}

// Value returns the round trip, or zero before the first measurement.
func (r *RoundTrip) Value() time.Duration { return r.smoothed }

// Hold is the time within which a second request must have crossed the answer
// to the first. It is a little under the round trip, so that a true retry passes.
func (r *RoundTrip) Hold() time.Duration {
	const unmeasured, least, most = 20 * time.Millisecond, 5 * time.Millisecond, 500 * time.Millisecond
	if r.smoothed == 0 {
		return unmeasured
	}
	return min(max(r.smoothed*3/4, least), most)
}
