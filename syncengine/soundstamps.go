package syncengine

import (
	"math"
	"time"
)

const (
	stampSlop     = 2 * time.Millisecond // a gap or overlap this small is rounding
	stampSlopMost = 100 * time.Millisecond
	stampResponse = 4 * time.Second
)

// soundStamps reconciles timestamps with the count of samples. Senders round
// their timestamps, or read them from a wall clock, or from a clock of the
// wrong rate; the samples still have to be played end to end.
type soundStamps struct {
	period  float64 // media nanoseconds a sample
	started bool
	raw     MediaTime // the last unit's start, as stamped
	start   MediaTime // and as smoothed
	frames  int
	scatter time.Duration // the mean size of the mismatch from unit to unit

	// A run of units that all mismatch the same way measures the true period.
	runSpan   time.Duration
	runFrames int
	runUnits  int
	runLong   bool
}

func (s *soundStamps) length(frames int) time.Duration {
	return time.Duration(math.Round(float64(frames) * s.period))
}

// smooth returns where a unit starts, and whether it joins the one before.
func (s *soundStamps) smooth(raw MediaTime, frames int, afterLoss bool) (start MediaTime, joined bool) {
	start = raw
	if s.started {
		length := s.length(s.frames)
		expected := s.start.Add(length)
		slop := min(max(stampSlop, 4*s.scatter), stampSlopMost)
		if afterLoss {
			slop = min(slop, length/2)
		} else {
			s.measure(raw.Sub(s.raw), length)
		}
		off := raw.Sub(expected)
		if joined = off.Abs() < stampSlopMost && (raw.Sub(s.raw)-length).Abs() < slop; joined {
			// A critically damped loop takes up the difference, in place and in rate.
			gain := min(0.25, ratio(length, stampResponse))
			start = expected.Add(scale(off, 2*gain))
			s.period *= 1 + limit(gain*ratio(off, stampResponse), grossError)
		}
	}
	s.started, s.raw, s.start, s.frames = true, raw, start, frames
	return start, joined
}

func (s *soundStamps) measure(span, length time.Duration) {
	mismatch := span - length
	s.scatter += (min(mismatch.Abs(), 4*s.scatter+stampSlop) - s.scatter) / 16

	if long := mismatch > 0; long != s.runLong || mismatch.Abs() < length/200 || span <= 0 || span > 20*length {
		s.runSpan, s.runFrames, s.runUnits, s.runLong = 0, 0, 0, long
		return
	}
	s.runSpan += span
	s.runFrames += s.frames
	if s.runUnits++; s.runUnits >= 16 && s.runSpan > time.Second/2 {
		s.period = float64(s.runSpan) / float64(s.runFrames)
		s.runSpan, s.runFrames, s.runUnits = 0, 0, 0
	}
}
