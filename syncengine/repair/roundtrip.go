package repair

import (
	"slices"
	"time"
)

const (
	firstTimeout = 100 * time.Millisecond
	leastTimeout = 10 * time.Millisecond
	// A round trip this far above twice its floor shows a queue.
	queueDelay = 50 * time.Millisecond
)

// RoundTrip estimates the time from a request to its answer. It uses order
// statistics rather than TCP's averages, because a reordered packet can pass for
// an answer, and one such sample must not move it. The zero value knows nothing.
type RoundTrip struct {
	samples              [15]time.Duration
	count, next          int
	typical, high, floor time.Duration
}

// Add takes one measurement.
func (r *RoundTrip) Add(sample time.Duration) {
	r.samples[r.next] = max(sample, time.Microsecond)
	r.next, r.count = (r.next+1)%len(r.samples), min(r.count+1, len(r.samples))
	all := r.samples
	sorted := all[:r.count]
	slices.Sort(sorted)
	r.typical, r.high = sorted[(r.count-1)/2], sorted[r.count-1-r.count/5]
	if r.count < len(r.samples) || r.typical < r.floor {
		r.floor = r.typical
	}
	r.floor += (r.typical - r.floor) / 1024 // a longer route is not a queue for ever
}

// Typical returns the median round trip, or zero before any is measured.
func (r *RoundTrip) Typical() time.Duration { return r.typical }

// Timeout returns how long to wait for an answer before asking again.
func (r *RoundTrip) Timeout() time.Duration {
	if r.count == 0 {
		return firstTimeout
	}
	return max(min(r.high, 2*r.typical)+r.typical/16+2*time.Millisecond, leastTimeout)
}

// RetryAfter returns the wait that follows a number of tries. With time to spare
// it is longer than Timeout, which spares a path whose queue is growing.
func (r *RoundTrip) RetryAfter(tries int, left time.Duration) time.Duration {
	return max(r.Timeout(), min(r.Timeout()<<min(max(tries, 0), 5), left/8))
}

// Queueing reports whether the round trip has grown well past its usual length.
func (r *RoundTrip) Queueing() bool { return r.typical > 2*r.floor+queueDelay }
