package syncengine

import (
	"math"
	"time"
)

const (
	settleTime   = 3 * time.Second        // after a start, steps are better than slow corrections
	settleStep   = 20 * time.Millisecond  // the least error that is stepped then
	followSettle = 2 * time.Millisecond   // the same, for a follower
	followStep   = 40 * time.Millisecond  // the least error that a settled follower steps
	shortStep    = 100 * time.Millisecond // a lack of latency too large to make up by rate
	excessStep   = time.Second            // an excess too large to shed by rate
	sentAhead    = 300 * time.Millisecond // a reserve beyond the latency that leaves time to go by rate
	acceleration = 0.004                  // the fastest change of rate, each second

	ownResponse    = 3 * time.Second // time constants of the approach to the goal
	followResponse = 600 * time.Millisecond
)

// schedule is the playout clock: when each instant of the reference medium is
// due. It approaches its goal with no sudden change of rate, so that the noise
// of the estimates behind the goal is never heard.
type schedule struct {
	line
	running     bool
	settleUntil Time
	aheadUntil  Time // the stream counts as sent ahead, even while it spends its reserve
}

// lateness is how much later than goal the schedule presents.
func (s *schedule) lateness(goal line) time.Duration { return s.at.Sub(goal.timeOf(s.media)) }

// advance moves the clock's anchor to now, and returns the time that passed.
func (s *schedule) advance(now Time) time.Duration {
	passed := now.Sub(s.at)
	s.media, s.at = s.mediaAt(now), now
	return max(passed, 0)
}

// delay makes everything due later by d.
func (s *schedule) delay(d time.Duration) { s.media = s.media.Add(-scale(d, s.rate)) }

// steer bends the rate towards goal, by no more than most.
func (s *schedule) steer(goal line, passed, response time.Duration, most float64) {
	late := s.lateness(goal)
	stoppable := math.Sqrt(acceleration * late.Abs().Seconds()) // faster would overshoot
	wanted := goal.rate * (1 + limit(ratio(late, response), min(most, stoppable)))
	change := (wanted - s.rate) * min(1, 5*ratio(passed, response))
	s.rate += limit(change, passed.Seconds()*acceleration*ratio(ownResponse, response))
}

// reference returns the medium whose sender clock the schedule follows: the
// sound, unless the picture has been arriving without it.
func (e *Engine) reference() Medium {
	sound, picture := e.timeline(Audio), e.timeline(Video)
	if !sound.started || picture.heard.Sub(max(sound.heard, picture.heardSince)) > liveFor {
		return Video
	}
	if e.ref == Video && !sound.live(picture.heard) {
		return Video
	}
	return Audio
}

// toReference converts a medium's time to the schedule's.
func (e *Engine) toReference(m Medium, media MediaTime) MediaTime {
	switch m {
	case e.ref:
		return media
	case Video:
		return media.Add(e.origin.offset)
	}
	return media.Add(-e.origin.offset)
}

// scheduled returns when the schedule has a medium's instant presented.
func (e *Engine) scheduled(m Medium, media MediaTime) Time {
	return e.schedule.timeOf(e.toReference(m, media))
}

// latency is how far the schedule runs behind the earliest arrivals.
func (e *Engine) latency() time.Duration { return e.schedule.lateness(e.timeline(e.ref).sender.line) }

// updateGoal works out the latency that the live media need.
func (e *Engine) updateGoal(now Time) {
	bare, repaired, pace := noNeed, noNeed, e.config.pace()
	for m := Audio; m <= Video; m++ {
		t := e.timeline(m)
		if !t.started || e.needs[m].seconds == 0 || m != e.ref && !t.live(e.timeline(e.ref).heard) {
			continue
		}
		behind := e.timeline(e.ref).sender.timeOf(e.toReference(m, t.sender.mediaAt(now)))
		parts := LatencyParts{Network: e.needs[m].need(pace) + now.Sub(behind), Device: e.lead(m)}
		if m == Audio && e.card.open {
			parts.Device += max(e.stalls.recurring()-pace.reserve(), 0)
		}
		need := parts.Network + parts.Device
		if m == Video {
			parts.Decoding = min(e.picture.decodeTime, max(parts.Network, 0))
		}
		if parts.Network -= parts.Decoding; need > bare {
			e.goal.parts = parts
		}
		bare, repaired = max(bare, need), max(repaired, need+e.repairTime[m])
	}
	e.goal.update(now, &e.config, bare, repaired)
	if e.config.Latency > 0 {
		e.goal.target = e.config.Latency
		if e.timeline(Audio).started && e.card.open {
			e.goal.target = max(e.goal.target, e.lead(Audio)+e.sound.unitLength) // the card cannot do less
		}
	}
}

// lead is how long before its place in the schedule a unit must be ready.
func (e *Engine) lead(m Medium) time.Duration {
	if m == Audio {
		return e.card.lead(e.config.pace()) + e.config.pace().block - e.config.AudioOffset
	}
	return e.screen.lead()
}

// runSchedule brings the schedule up to now and towards its goal.
func (e *Engine) runSchedule(now Time) {
	s := &e.schedule
	if ref := e.reference(); ref != e.ref {
		was := e.ref
		e.ref = ref
		s.media = e.toReference(was, s.media)
		e.steering.line.media = e.toReference(was, e.steering.line.media)
	}
	e.updateGoal(now)

	goal := e.timeline(e.ref).sender.line
	goal.at = goal.at.Add(e.target(now))
	following, response := e.steering.following(now), ownResponse
	if following {
		goal, response = e.steering.line, followResponse
	}
	if !s.running {
		s.line, s.running = goal, true
	}
	passed := s.advance(now)
	if e.Buffered(e.ref, now) > e.latency()+sentAhead {
		s.aheadUntil = now.Add(needSeconds * time.Second)
	}
	if e.blocked = e.mustWait(now); e.blocked {
		s.delay(passed)
		return
	}
	if late := s.lateness(goal); e.mustStep(now, late, following) {
		s.delay(-late)
		s.rate = goal.rate
		e.sound.realign = true
	}
	s.steer(goal, passed, response, e.config.Audio.RateChange)
}

// mustStep says whether an error is better ended at once, audibly, than by rate.
func (e *Engine) mustStep(now Time, late time.Duration, following bool) bool {
	settling := now < e.schedule.settleUntil
	ahead := now < e.schedule.aheadUntil
	switch {
	case following:
		return late.Abs() > followStep || settling && late.Abs() > followSettle
	case settling:
		return late.Abs() > settleStep && !(ahead && late > 0 && late < shortStep)
	case late > 0:
		return late > excessStep
	}
	starving := e.latency() < min(e.goal.bare, e.goal.target)-e.config.pace().short
	return starving || -late > shortStep && !ahead && !e.steering.leading(now)
}
