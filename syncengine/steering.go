package syncengine

import "time"

// steeringTimeout is the timeout after the leader's last update.
const steeringTimeout = 3 * time.Second

// Point ties a medium's timestamps to the local clock.
type Point struct {
	Timestamp uint32
	At        Time // when Timestamp is presented
	// TicksPerSecond is how fast the timestamps advance; zero if there is no point.
	TicksPerSecond float64
}

// steering is an outside hold on the schedule.
type steering struct {
	until     Time
	follows   bool
	line      line // a follower's goal
	hasOrigin bool // the leader has tied picture to sound

	// latency is a leader's goal, or where a follower's lies. It outlasts a new
	// anchor, which voids the line, so that a sender's restart moves nobody.
	latency      time.Duration
	latencyUntil Time
	hasLatency   bool
}

func (s *steering) holds(now Time) bool      { return now < s.until }
func (s *steering) following(now Time) bool  { return s.holds(now) && s.follows }
func (s *steering) leading(now Time) bool    { return s.holds(now) && !s.follows }
func (s *steering) ownsOrigin(now Time) bool { return s.following(now) && s.hasOrigin }

// target is the latency that the schedule heads for, unless it follows a leader.
func (e *Engine) target(now Time) time.Duration {
	if s := &e.steering; s.hasLatency && now < s.latencyUntil {
		return max(e.leastLatency(), s.latency)
	}
	return e.goal.target
}

// leastLatency is how far steering may cut into the player's own margins.
func (e *Engine) leastLatency() time.Duration { return min(e.goal.bare, e.goal.target) }

func (e *Engine) hold(now Time, latency time.Duration) {
	until := now.Add(steeringTimeout)
	e.steering = steering{until: until, latency: min(latency, e.config.MaxLatency), latencyUntil: until, hasLatency: true}
}

// Point returns a medium's place in the schedule at about now.
func (e *Engine) Point(m Medium, now Time) Point {
	t := e.timeline(m)
	if !e.schedule.running || !t.live(now) || t.votes > 0 {
		return Point{}
	}
	shift := e.toReference(m, 0)
	timestamp, media := t.timestampNear(e.schedule.mediaAt(now) - shift)
	return Point{timestamp, e.scheduled(m, media), e.schedule.rate * 1e9 / t.tick}
}

// Shift returns how much later than its schedule the player would present on its own.
func (e *Engine) Shift() time.Duration {
	if !e.schedule.running {
		return 0
	}
	return e.goal.target - e.latency()
}

// Lead makes the schedule head for a point shift later than the present one, but
// not so early that packets would miss it. It holds for a few seconds.
func (e *Engine) Lead(now Time, shift time.Duration) {
	if e.schedule.running {
		e.hold(now, e.latency()+shift)
	}
}

// Follow makes the schedule keep to another player's points for a few seconds.
// A point that makes no sense is ignored, and one that is so early that packets
// would miss it leaves the player on its own.
func (e *Engine) Follow(now Time, audio, video Point) {
	sound, hasSound := e.followable(Audio, now, audio)
	picture, hasPicture := e.followable(Video, now, video)
	if !hasSound && !hasPicture {
		return
	}
	hasOrigin := hasSound && hasPicture && !e.shared
	if hasOrigin {
		e.origin.offset, e.origin.evidence = sound.mediaAt(now).Sub(picture.mediaAt(now)), Leader
	}
	m, goal := Audio, sound
	if !hasSound {
		m, goal = Video, picture
	}
	goal.media = e.toReference(m, goal.media)
	latency := now.Sub(e.timeline(e.ref).sender.timeOf(goal.mediaAt(now)))
	if latency < e.leastLatency()-settleStep {
		e.Release() // better late than silent
		return
	}
	e.hold(now, latency)
	e.steering.follows, e.steering.hasOrigin, e.steering.line = true, hasOrigin, goal
}

// Release ends Lead or Follow.
func (e *Engine) Release() { e.steering.until, e.steering.hasLatency = longAgo, false }

func (e *Engine) followable(m Medium, now Time, p Point) (line, bool) {
	t := e.timeline(m)
	if !t.started || !e.schedule.running {
		return line{}, false
	}
	goal := line{t.peek(p.Timestamp), p.At, p.TicksPerSecond * t.tick / 1e9}
	if !(goal.rate > 1-3*grossError && goal.rate < 1+3*grossError) {
		return line{}, false
	}
	latency := now.Sub(t.sender.timeOf(goal.mediaAt(now)))
	return goal, latency.Abs() < 2*e.config.MaxLatency
}
