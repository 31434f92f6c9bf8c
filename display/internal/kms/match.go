package kms

import (
	"math"
	"time"
)

const (
	// A modeset blanks a television for seconds. So after the first, a stream
	// must have wanted another rate for a long time without a break.
	firstMatchAfter = time.Second
	laterMatchAfter = 30 * time.Second

	// A rate suits if it is this near a multiple of the stream's. It must also be
	// nearer than the one in use by most of the 0.1% between 59.94 and 60 Hz.
	suitingError = 0.01
	leastGain    = 0.0007
)

// rateMatcher chooses the refresh rate for a stream.
type rateMatcher struct {
	on       bool
	interval time.Duration // between the stream's pictures
	wanted   modeInfo
	// steady is the stream's time for which wanted has not changed.
	steady, patience time.Duration
}

// Follow takes the time between the stream's pictures, once for each, or zero if that is not known.
func (o *Output) Follow(interval time.Duration) {
	m := &o.matcher
	if !m.on || interval <= 0 {
		return
	}
	if interval != m.interval {
		m.interval = interval
		if best := bestRate(o.connector.modes, &o.mode, interval); *best != m.wanted {
			m.wanted, m.steady = *best, 0
		}
	}
	m.steady += interval
}

// matchRate changes the mode if that is due. After a failure it waits as long as after a change.
func (o *Output) matchRate() bool {
	m := &o.matcher
	if !m.on || m.steady < m.patience || m.wanted == o.mode || o.pending != nil {
		return false
	}
	m.steady, m.patience = 0, laterMatchAfter
	o.commit.reset()
	return o.commitMode(m.wanted) == nil
}

// bestRate returns the mode of the current size that shows each picture for the same number of vblanks.
func bestRate(modes []modeInfo, current *modeInfo, interval time.Duration) *modeInfo {
	mismatch := func(m *modeInfo) float64 {
		vblanks := float64(interval) / float64(m.period())
		return math.Abs(vblanks/max(math.Round(vblanks), 1) - 1)
	}
	// Of rates that suit alike, those near 60 Hz have less delay than 25, and cost less than 100.
	cost := func(m *modeInfo) float64 { return mismatch(m) + math.Abs(m.hz()-60)*leastGain/200 }
	best := current
	for i := range modes {
		m := &modes[i]
		if m.size() == current.size() && m.interlaced() == current.interlaced() &&
			mismatch(m) < min(suitingError, mismatch(current)-leastGain) && (best == current || cost(m) < cost(best)) {
			best = m
		}
	}
	return best
}
