package jitterbuffer

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	periodLength      = 100 * time.Millisecond
	longestReordering = 250 * time.Millisecond
	firstPause        = 10 * time.Millisecond
	firstVideoPause   = 40 * time.Millisecond
	longestPause      = 2 * time.Second
	// Round trips this old say nothing beside a new one.
	roundTripMemory         = 5 * time.Minute
	leastDither, mostDither = 10 * time.Millisecond, 40 * time.Millisecond
)

// peak follows the largest of recent durations, and halves in about 9 s.
type peak struct{ value time.Duration }

// raise lets one sample do little more than double it, so a freak counts for little.
func (p *peak) raise(sample time.Duration) {
	p.value = max(p.value, min(sample, 2*p.value+10*time.Millisecond, longestPause))
}

func (p *peak) fade() { p.value -= (p.value + 127) / 128 }

// path is what has been measured of the network and of the sender's pacing.
type path struct {
	*common
	roundTrip repair.RoundTrip
	measured  syncengine.Time // when the round trip last was
	allowance repair.Allowance
	// redundancy is how long after a lost packet FEC or a second path can replace it.
	redundancy time.Duration
	merged     bool // from two paths, of which the faster may come back at any time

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

func newPath(c *common) *path {
	if c.track.Kind == media.Video {
		return &path{common: c, pause: peak{firstVideoPause}}
	}
	return &path{common: c, pause: peak{firstPause}}
}

func (p *path) measure(roundTrip time.Duration) {
	if p.now.Sub(p.measured) > roundTripMemory {
		p.roundTrip = repair.RoundTrip{}
	}
	p.roundTrip.Add(roundTrip)
	p.measured = p.now
}

func (p *path) repairTime() time.Duration { return max(p.allowance.Value(), p.redundancy) }

// longestSilence is the longest that the source may be silent in health.
func (p *path) longestSilence() time.Duration { return p.pause.value*3/2 + 10*time.Millisecond }

// longestDither bounds the random wait before a NACK to a multicast group.
func (p *path) longestDither() time.Duration {
	return min(max(p.roundTrip.Typical(), leastDither), mostDither)
}

func (p *path) congested() bool { return p.roundTrip.Queueing() || p.allowance.HeavyLoss() }

func (p *path) reorderWait() time.Duration { return p.reordering.value * 9 / 8 }

func (p *path) trustedJump() int64 { return min(shortJump+2*p.depth, longJump) }

func (p *path) noteDepth(depth int64) {
	if p.reordering.value > 0 {
		p.depth = max(p.depth, depth)
	}
}

func (p *path) noteGap(silence time.Duration) {
	p.gaps = min(p.gaps+1, 64)
	p.gap += (float64(min(max(silence, 0), longestReordering)) - p.gap) / (p.gaps + 1)
}

func (p *path) beginPeriod(at syncengine.Time) { p.periodBegan, p.period = at, repair.Period{} }

// noteAdvance measures a packet that lies so many numbers after the highest one before it.
func (p *path) noteAdvance(before, h header, step int) {
	p.period.Expected += step
	if elapsed := h.arrived.Sub(before.arrived); !h.resent && !before.resent {
		p.pause.raise(elapsed)
		if h.timestamp == before.timestamp {
			p.frameGap.raise(elapsed)
		}
		sent := int32(h.timestamp-before.timestamp) + h.sendOffset - before.sendOffset
		ticks := float64(p.track.ClockRate)
		p.jitter += (min(math.Abs(elapsed.Seconds()*ticks-float64(sent)), ticks) - p.jitter) / 16
	}
	if length := h.arrived.Sub(p.periodBegan); length >= periodLength {
		p.endPeriod(length)
		p.beginPeriod(h.arrived)
	}
}

func (p *path) endPeriod(length time.Duration) {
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
	if p.asks && p.roundTrip.Typical() > 0 {
		// A repair that is late leaves a gap in sound, but in video only holds a picture.
		margin := 1.5
		if p.track.Kind == media.Video {
			margin = 0.75
		}
		p.period.Detection, p.period.Retry = time.Duration(margin*p.gap)+p.reorderWait(), p.roundTrip.Timeout()
		if p.multicast {
			p.period.Retry += p.longestDither() / 2
		}
	}
	p.allowance.Update(p.period)
}
