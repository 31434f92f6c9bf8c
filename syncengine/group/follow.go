package group

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	inStepGap = time.Millisecond
	// suddenGap is more than can open between two members in step unless one has jumped.
	suddenGap = 10 * time.Millisecond
	// lenientFor is how long after its own start a follower goes wherever it is led.
	lenientFor = youngFor + 2*time.Second
	// shortBy is how much of its own safety margin a joiner gives up to be in step.
	shortBy = 10 * time.Millisecond
	// A member that has been playing closes a gap of up to longestGlide by rate:
	// it aims glideAim ahead, which is too near for the engine to step.
	longestGlide, glideAim = 200 * time.Millisecond, 15 * time.Millisecond

	mostLatency = 3 * time.Second
	mostRateGap = 0.02 // between two schedules of one stream
)

// following is the state of a member that does not lead.
type following struct {
	leader    *peer // nil between leaders
	estimator estimator
	answered  bool            // a usable answer has come since the last update
	trusted   syncengine.Time // when the leader last made sense
	doubted   int             // answers since then
	leftOut   bool

	line     Points // the leader's last credible schedule, on the local clock
	hasLine  bool
	attached bool // the player is steered to it

	measured bool
	gap      time.Duration // by which the line is later than the player
	want     time.Duration
}

// adopt takes a new leader. A successor carries on the same schedule.
func (n *Node) adopt(now syncengine.Time, leader *peer, successor bool) {
	f := &n.following
	f.estimator.restart(n.clock, successor || n.standing(now) >= established)
	f.leader, f.trusted, f.doubted = leader, now.Add(silentFor/2), 0
	f.answered, f.measured, f.leftOut = false, false, false
	if !successor {
		n.role = Joining
		n.fallOutOfStep()
	}
	n.mail.pollNow = true
}

func (n *Node) fallOutOfStep() {
	n.following.hasLine, n.following.attached = false, false
	if n.role == Follower {
		n.role = Joining
	}
}

func (n *Node) hearLeader(now syncengine.Time, m *Message, answered bool) {
	f := &n.following
	if n.news = true; !answered || m.State.Role != Leader {
		return
	}
	f.doubted++
	steady := f.estimator.add(m.Echo.Sent, m.Received, m.Replied, now)
	n.mail.pollNow = steady && n.mail.polls < f.estimator.burst()
	if !steady || !f.estimator.ready() {
		return
	}
	f.answered, f.leftOut = true, m.LeavesOut
}

// referenceFits says whether the reference lies within what has been measured
// of the leader's clock, however unevenly the delay is split between the two ways.
func (n *Node) referenceFits(now syncengine.Time) bool {
	e := &n.following.estimator
	return n.reference.At(now).Sub(e.clock.At(now)).Abs() < seconds(max(e.margin, 0)+e.noise+5*leastNoise)
}

// follow steers to the leader's schedule, or to its last one while there is no word.
func (n *Node) follow(now syncengine.Time) Steering {
	f := &n.following
	if f.answered && f.leader != nil {
		n.takeLine(now)
	}
	f.answered = false
	gap, same := f.line.after(&n.own.Points)
	if !f.hasLine || !same {
		if n.role == LeftOut || n.age(now) < youngFor {
			return Steering{}
		}
		return Steering{Mode: Lead} // hold still
	}

	f.gap = gap
	switch short := n.own.Shift - gap; {
	case f.leftOut || short > 2*n.config.MaxWait+suddenGap && f.attached:
		n.role, f.attached = LeftOut, false
		return Steering{}
	case !f.attached && short > shortBy:
		n.role = Joining // it plays on, until the group has slowed down to it
		return Steering{}
	case gap.Abs() < inStepGap:
		n.role = Follower
	case n.role == LeftOut:
		n.role = Joining
	}
	f.attached, n.commanded = true, gap
	if n.role == Joining && n.age(now) > lenientFor && gap.Abs() < longestGlide {
		n.commanded = within(gap, glideAim)
	}
	steering := Steering{Mode: Follow, Points: f.line}
	for m := range steering.Points {
		steering.Points[m].At = f.line[m].At.Add(n.commanded - gap)
	}
	return steering
}

// takeLine accepts the leader's latest schedule, if it is credible.
func (n *Node) takeLine(now syncengine.Time) {
	f := &n.following
	clock, onReference := f.estimator.clock, n.hasReference && f.leader.state.OnReference && n.referenceFits(now)
	if onReference {
		clock = n.reference
	}
	line := clock.toLocal(f.leader.state.Points)
	m, same := line.shared(&n.own.Points)
	if !same {
		return
	}
	theirs, own := line[m], n.own.Points[m]
	gap := theirs.After(own)
	if math.Abs(theirs.TicksPerSecond/own.TicksPerSecond-1) > mostRateGap || gap > mostLatency-n.own.Latency {
		return
	}
	if n.role == Follower && n.age(now) > lenientFor && gap.Abs() > suddenGap && !n.wouldJumpToo(gap) {
		return
	}
	n.clock, n.onReference = clock, onReference
	f.line, f.hasLine, f.trusted, f.doubted = line, true, now, 0
	f.measured, f.want = true, f.leader.state.Latency+n.own.Shift-within(gap, time.Minute)
}

// wouldJumpToo says whether this player sees the reason for its leader's jump,
// as it does when the sender or the whole network has changed.
func (n *Node) wouldJumpToo(gap time.Duration) bool {
	if gap > 0 {
		return n.own.Shift > gap/4
	}
	return gap < -time.Second/2 && n.own.Shift < gap/2
}
