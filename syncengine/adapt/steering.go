package adapt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Shares of the link's estimated rate. The gap between them is the hysteresis.
const (
	sendingShare = 0.95 // the most that is sent between probes
	levelShare   = 0.9  // the most that a newly chosen level may need
	refillShare  = 0.65 // the same, while the lead is nearly used up
)

const (
	// horizon is how far ahead the lead is projected at the present level.
	horizon = 4 * time.Second
	// settling is the least time between a step down and a step up.
	settling = 2 * time.Second
	// introduction is how long a receiver has to report a zone before it counts as foreign.
	introduction = 1500 * time.Millisecond
	// ample is the multiple of the top level's rate past which probing stops.
	ample = 1.6
)

// steering is the default controller. It keeps the receiver two seconds ahead.
// That reserve pays for noticing a fall in bandwidth, for repairing what the
// fall destroyed, and for riding out the peaks of a level without leaving it.
type steering struct {
	link    link
	probe   probe
	foreign lossSteering

	longest time.Duration // lead
	top     float64       // the top level's coming rate
	zone    Zone
	began   syncengine.Time
	unzoned bool // steered by loss alone

	level     int     // zero until the first picture
	needed    float64 // its rate, with repairs
	lead, aim time.Duration
	loweredAt syncengine.Time
}

func newSteering(mean *Ladder) *steering {
	top := mean.rate(Levels)
	s := &steering{link: link{rate: top, floor: mean.rate(1) / 2}, longest: longestLead(top), top: top, needed: top}
	s.aim = s.reserve()
	return s
}

// reserve is the lead between probes.
func (s *steering) reserve() time.Duration { return s.longest * 2 / 3 }

func (s *steering) observe(now syncengine.Time, p *period) {
	if s.zone, s.unzoned = p.zone, p.zone == NoZone; s.unzoned {
		s.foreign.observe(now, p, s.top)
		return
	}
	if s.link.observe(now, p, s.probe.rate) {
		s.probe.fail(now)
	}
	s.probe.judge(now, p.to, s.link.rate)
}

func (s *steering) choose(now syncengine.Time, lead time.Duration, coming *Ladder) int {
	if s.level == 0 {
		s.began, s.loweredAt, s.level = now, now.Add(-settling), coming.fit(refillShare*s.link.rate)
	}
	s.lead, s.top = lead, coming.rate(Levels)
	if s.unzoned = s.unzoned || s.zone == NoZone && now.Sub(s.began) > introduction; s.unzoned {
		s.level = s.foreign.choose(coming)
		return s.level
	}
	s.considerProbe(now)

	useful := s.link.rate * (1 - s.link.background) // the rest goes on repairs
	share := levelShare
	if lead < s.reserve()/4 {
		share = refillShare
	}
	switch best := coming.fit(share * useful); {
	case best < s.level && s.link.mayBeStalled(now) && lead > s.reserve()*5/8:
	case best < s.level && s.draining(sendingShare*useful/coming.rate(s.level)):
		s.level, s.loweredAt = best, now
	case best > s.level && lead >= s.reserve()/2 && s.zone != Underflow && now.Sub(s.loweredAt) >= settling:
		s.level = best
	}
	s.needed = coming.rate(s.level) / (1 - s.link.background)
	return s.level
}

// considerProbe begins a probe if one is due and there is room for it. A probe
// runs ahead of real time, the more so the further the level lies under the
// link's rate. So the lead first falls, if need be, to let it last.
func (s *steering) considerProbe(now syncengine.Time) {
	if s.aim = s.reserve(); s.zone == NoZone || s.probe.active() || now < s.probe.notBefore || s.link.rate >= ample*s.top {
		return
	}
	gained := time.Duration(min(s.probe.next(s.link.rate)/s.needed-1, 10) * float64(probeLength))
	s.aim = min(max(s.longest-gained, s.reserve()/2), s.aim)
	if s.lead < s.aim+s.longest/8 {
		s.probe.begin(now, s.link.rate, s.needed*(1+float64(s.longest-s.lead)/float64(probeLength)))
	}
}

// draining reports whether sending at speed times real time would soon use too much of the lead.
func (s *steering) draining(speed float64) bool {
	return speed < 1 && s.lead+time.Duration((speed-1)*float64(horizon)) < s.reserve()*5/8
}

func (s *steering) pace() (float64, time.Duration) {
	switch {
	case s.unzoned:
		return 0, 0
	case s.probe.active():
		return s.probe.rate, s.longest
	}
	// An even flow that heads for the reserve: keyframes make no bursts, and
	// there are no pauses in which the link could not be measured.
	speed := max(1+4*float64(s.aim-s.lead)/float64(s.reserve()), 0.25)
	return min(speed*s.needed, sendingShare*s.link.rate), s.longest
}

// fit returns the best level within a rate, or else the lowest. Smooth motion
// is worth some unused bandwidth, and I pictures alone are the last resort.
func (l *Ladder) fit(rate float64) int {
	var largest [4]int // by temporal layer
	for i, level := range l {
		if level.Rate <= rate {
			largest[min(max(level.Temporal, 1), 3)] = i + 1
		}
	}
	const wellUsed = 0.82
	if all := largest[3]; all > 0 && l.rate(all) >= wellUsed*rate {
		return all
	}
	if moving := max(largest[2], largest[3]); moving > 0 {
		return moving
	}
	return max(largest[1], 1)
}
