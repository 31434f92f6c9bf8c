package layersim

import (
	"time"

	"github.com/playoutd/playoutd/syncengine/adapt"
)

// judge works out what was heard and seen. After damage to a reference the
// player holds its picture until the next keyframe.
func (r *Result) judge(c *Config, units []*unit, total time.Duration) {
	end := total - c.RoundTrip - c.Latency
	heard := time.Duration(0)
	var shownAt time.Duration
	var pictures []*unit // those shown
	broken := false
	for _, u := range units {
		at := time.Duration(u.due())
		switch {
		case at >= end:
		case u.track == adapt.Audio:
			if u.missing == 0 {
				heard += frameTime
			}
		default:
			if layer := temporal(u.frame); layer < 2 {
				broken = u.missing > 0 || broken && layer > 0
			}
			if !broken && u.missing == 0 {
				r.LongestFreeze, shownAt = max(r.LongestFreeze, at-shownAt), at
				pictures = append(pictures, u)
			}
		}
	}
	r.LongestFreeze = max(r.LongestFreeze, end-shownAt)
	r.AudioMissed = max(end-heard, 0).Truncate(frameTime)

	var start time.Duration
	for _, phase := range c.Phases {
		result := r.settled(start+phase.Length/2, start+phase.Length)
		result.TopAfter = topAfter(pictures, start, start+phase.Length)
		r.Phases = append(r.Phases, result)
		start += phase.Length
	}
	r.LevelChanges = r.settled(0, total).SettledChanges
}

func (r *Result) settled(from, to time.Duration) (p PhaseResult) {
	samples := r.Samples[from/SampleEvery : to/SampleEvery]
	for i, s := range samples {
		p.SettledUse += s.Delivered / s.Link / float64(len(samples))
		p.SettledLoss += s.Loss / float64(len(samples))
		if i > 0 && s.Level != samples[i-1].Level {
			p.SettledChanges++
		}
		if i > 0 && s.Level < samples[i-1].Level {
			p.SettledFalls++
		}
	}
	return p
}

func topAfter(pictures []*unit, from, to time.Duration) time.Duration {
	after := time.Duration(-1)
	for _, u := range pictures {
		switch at := time.Duration(u.due()); {
		case at < from || at >= to:
		case u.level < adapt.Levels:
			after = -1
		case after < 0:
			after = at - from
		}
	}
	return after
}
