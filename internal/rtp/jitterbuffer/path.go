package jitterbuffer

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	periodLength      = 100 * time.Millisecond
	longestReordering = 250 * time.Millisecond
	firstPause        = 10 * time.Millisecond
	firstVideoPause   = 40 * time.Millisecond
	longestPause      = 2 * time.Second
)

// peak follows the largest of recent durations, and halves in about 9 s.
type peak struct{ value time.Duration }

// raise lets one sample do little more than double it, so a freak counts for little.
func (p *peak) raise(sample time.Duration) {
	p.value = max(p.value, min(sample, 2*p.value+10*time.Millisecond, longestPause))
}

func (p *peak) fade() { p.value -= p.value / 128 }

// path is what has been measured of the network and of the sender's pacing.
type path struct {
	roundTrip repair.RoundTrip
	measured  syncengine.Time // when the round trip last was
	allowance repair.Allowance

	pause      peak    // between any two packets
	frameGap   peak    // between two packets of one frame
	reordering peak    // from a hole's opening to its original's arrival
	depth      int64   // the furthest that an original has trailed, in packets
	gap        float64 // the mean silence around a hole, in nanoseconds
	gaps       float64 // how many that mean rests on
	packetRate float64
	jitter     float64 // as in RFC 3550, in ticks

	period      repair.Period
	periodBegan syncengine.Time
	// Losses are passed on a period late, by when most false ones are withdrawn.
	lost, lostBefore, lostPassed int64
}

func (p *path) measure(roundTrip time.Duration, now syncengine.Time) {
	p.roundTrip.Add(roundTrip)
	p.measured = now
}

func (p *path) congested() bool { return p.roundTrip.Queueing() || p.allowance.HeavyLoss() }

func (p *path) reorderWait() time.Duration { return p.reordering.value * 9 / 8 }

func (p *path) trustedLeap() int64 { return min(shortLeap+2*p.depth, longLeap) }

func (p *path) noteDepth(depth int64) {
	if p.reordering.value > 0 {
		p.depth = max(p.depth, depth)
	}
}

func (p *path) noteGap(silence time.Duration) {
	p.gaps = min(p.gaps+1, 64)
	p.gap += (float64(min(max(silence, 0), longestReordering)) - p.gap) / (p.gaps + 1)
}

// noteAdvance measures a packet that is about to become the highest.
func (p *path) noteAdvance(s *Stream, h header, sequence int64) {
	before := s.sender.newest
	if s.window.highest < s.sender.first {
		p.periodBegan, p.period = h.arrived, repair.Period{}
		return
	}
	p.period.Expected += int(sequence - s.window.highest)
	if elapsed := h.arrived.Sub(before.arrived); !h.resent && !before.resent {
		p.pause.raise(elapsed)
		if h.timestamp == before.timestamp {
			p.frameGap.raise(elapsed)
		}
		sent := int32(h.timestamp-before.timestamp) + h.sendOffset - before.sendOffset
		ticks := float64(s.track.ClockRate)
		p.jitter += (min(math.Abs(elapsed.Seconds()*ticks-float64(sent)), ticks) - p.jitter) / 16
	}
	if length := h.arrived.Sub(p.periodBegan); length >= periodLength {
		p.endPeriod(s, length)
		p.periodBegan = h.arrived
	}
}

func (p *path) endPeriod(s *Stream, length time.Duration) {
	if length <= longestPause {
		rate := float64(p.period.Expected) / length.Seconds()
		p.packetRate = max(p.packetRate+(rate-p.packetRate)/16, rate/2)
	}
	p.pause.fade()
	p.frameGap.fade()
	p.reordering.fade()
	p.depth -= (p.depth + 127) / 128

	certain := max(min(p.lost, p.lostBefore), p.lostPassed)
	p.period.Length, p.period.Lost = min(length, longestPause), int(certain-p.lostPassed)
	p.lostBefore, p.lostPassed = p.lost, certain
	if s.asks && p.roundTrip.Typical() > 0 {
		// A repair that is late leaves a gap in sound, but in video only holds a picture.
		margin := 1.5
		if s.pictures != nil {
			margin = 0.75
		}
		p.period.Detection, p.period.Retry = time.Duration(margin*p.gap)+p.reorderWait(), p.roundTrip.Timeout()
		if s.multicast {
			p.period.Retry += s.randomWait() / 2
		}
	}
	p.allowance.Update(p.period)
	p.period = repair.Period{}
}
