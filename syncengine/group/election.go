package group

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	reviewEvery = time.Second
	// Members that have lost their leader hear each other out for rollCall,
	// and wait for a fitter one to take over until longestVacancy.
	rollCall, longestVacancy = 700 * time.Millisecond, 3 * time.Second
	shunFor                  = 15 * time.Second
	doubtsToShun             = 8
	sameAge                  = 2 * time.Second
	bothMediaLife            = 5 * time.Second
)

// The standings, from the least fit to lead.
const (
	outOfStep uint8 = iota
	newcomer
	established
	establishedInBothMedia
)

type election struct {
	reviewed syncengine.Time // when the other leaders were last looked at
	vacant   syncengine.Time // when the leader was lost
	// secure is until when a successor gives way to nobody, while the others find it.
	secure syncengine.Time
}

func (n *Node) standing(now syncengine.Time) uint8 {
	switch {
	case n.role != Leader && n.role != Follower:
		return outOfStep
	case n.age(now) < establishedAfter:
		return newcomer
	case now.Sub(n.hadBoth) > bothMediaLife:
		return established
	}
	return establishedInBothMedia
}

// elect decides whom to follow. A member leads itself until it hears of a
// leader with a better claim, so nobody waits to start.
func (n *Node) elect(now syncengine.Time) {
	f, e := &n.following, &n.election
	if f.leader != nil {
		n.checkLeader(now)
	}
	if f.leader == nil && n.role != Leader {
		n.fillVacancy(now)
	}
	// Followers in step stay with their leader: it gives way for all of them.
	free := n.role == Leader && now >= e.secure || f.leader != nil && n.standing(now) < established
	if free && now.Sub(e.reviewed) > reviewEvery {
		e.reviewed = now
		if rival := n.strongestRival(now); rival != nil {
			n.adopt(now, rival, false)
		}
	}
}

// checkLeader gives up a leader that has gone, stood down or stopped making sense.
func (n *Node) checkLeader(now syncengine.Time) {
	leader := n.following.leader
	switch {
	case leader.presence != present:
	case leader.state.Role != Leader:
		if next := n.peers.find(leader.state.Leader); next != nil && n.mayLead(now, next) {
			n.adopt(now, next, false)
			return
		}
	case now.Sub(n.following.trusted) < silentFor:
		return
	case n.following.doubted >= doubtsToShun && leader.state.Points.sameStream(&n.own.Points):
		leader.shunned = now.Add(shunFor)
	}
	n.vacate(now)
}

func (n *Node) vacate(now syncengine.Time) {
	n.following.leader, n.following.measured, n.election.vacant = nil, false, now
	n.askEveryone()
}

// fillVacancy finds the successor among those that are on the same schedule.
func (n *Node) fillVacancy(now syncengine.Time) {
	standing, own := n.standing(now), n.clock.fromLocal(n.own.Points)
	if standing == outOfStep {
		n.takeLead()
		return
	}
	fittest := true
	for _, p := range n.peers.list {
		if !p.fresh(now) || p.heard < n.election.vacant || now < p.shunned {
			continue
		}
		if gap, same := p.state.Points.after(&own); !same || gap.Abs() > suddenGap {
			continue
		}
		if p.state.Role == Leader && p.state.Standing >= min(standing, established) {
			n.adopt(now, p, true)
			return
		}
		fittest = fittest && (p.state.Standing < standing || p.state.Standing == standing && p.id > n.config.ID)
	}
	if waited := now.Sub(n.election.vacant); fittest && waited > rollCall || waited > longestVacancy {
		n.takeLead()
		n.election.secure, n.agreement.accompanied = now.Add(silentFor/2), now
	}
}

func (n *Node) takeLead() {
	n.role, n.following = Leader, following{}
	n.election = election{reviewed: longAgo, secure: longAgo}
	n.agreement.begin(n.own.Latency)
	for _, p := range n.peers.list {
		p.demand, p.leftOut = demand{}, false
	}
	n.askEveryone()
}

func (n *Node) mayLead(now syncengine.Time, p *peer) bool {
	return p.state.Role == Leader && p.fresh(now) && now >= p.shunned && p.state.Points.sameStream(&n.own.Points)
}

// claim is a leader's case for being followed.
type claim struct {
	votes int // established members in step with it, itself included
	age   time.Duration
	both  bool // it plays sound and picture
	id    ID
}

func (c claim) beats(d claim) bool {
	switch {
	case c.votes != d.votes:
		return c.votes > d.votes
	case (c.age - d.age).Abs() > sameAge:
		return c.age > d.age
	case c.both != d.both:
		return c.both
	}
	return c.id < d.id
}

func (p *peer) claim(now syncengine.Time) claim {
	return claim{p.votes, p.age(now), p.state.Points[0].Valid && p.state.Points[1].Valid, p.id}
}

// strongestRival returns the leader of this stream with the best claim, unless
// that is the present one. Votes are counted here, never taken on trust.
func (n *Node) strongestRival(now syncengine.Time) (rival *peer) {
	best := claim{n.countVotes(now), n.age(now), n.own.Points[0].Valid && n.own.Points[1].Valid, n.config.ID}
	if leader := n.following.leader; leader != nil {
		best = leader.claim(now)
	}
	for _, p := range n.peers.list {
		if n.mayLead(now, p) && p.claim(now).beats(best) {
			best, rival = p.claim(now), p
		}
	}
	return rival
}

// countVotes sets every peer's votes, and returns this member's.
func (n *Node) countVotes(now syncengine.Time) (own int) {
	for _, p := range n.peers.list {
		p.votes = 0
	}
	if n.standing(now) >= established {
		own++
	}
	for _, p := range n.peers.list {
		if p.presence != present || p.state.Standing < established {
			continue
		}
		if p.state.Leader == n.config.ID {
			own++
		} else if leader := n.peers.find(p.state.Leader); leader != nil {
			leader.votes++
		}
	}
	return own
}
