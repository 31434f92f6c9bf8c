package group

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// The goal rises to headroom above the highest demand, and stays until that
	// has been slack below it for lowerAfter.
	headroom, slack = 3 * time.Millisecond, 15 * time.Millisecond
	lowerAfter      = 10 * time.Second
	aloneAfter      = 5 * time.Second
	// splitHold is how long the goal stays up after several members vanish.
	// They may be playing on behind a broken link, at the old latency.
	splitHold = 15 * time.Minute

	// The engine turns a shift into a change of rate, of 1 ms a second for
	// each 3 ms. Followers lag while the rate changes, so it changes slowly,
	// unless a member is left far short.
	mostLater, mostEarlier = 15 * time.Millisecond, 6 * time.Millisecond
	gentleRamp, urgentRamp = 0.0006, 0.004
	urgentDistance         = 30 * time.Millisecond
)

// agreement is a leader's choice of the shared latency, in terms of its own.
type agreement struct {
	goal, shift time.Duration
	own         demand

	reviewed    syncengine.Time
	needed      syncengine.Time // when the goal was last no higher than it had to be
	accompanied syncengine.Time // when there were last others to keep in step with
	demands     [MaxMembers]time.Duration
}

func (a *agreement) begin(latency time.Duration) {
	a.goal, a.shift, a.own = latency, 0, demand{}
	a.reviewed, a.needed, a.accompanied = longAgo, syncengine.Never, longAgo
}

// lead steers towards the agreed latency.
func (n *Node) lead(now syncengine.Time) Steering {
	a, young := &n.agreement, n.age(now) < youngFor
	if now.Sub(a.reviewed) > Interval*3/4 {
		a.reviewed = now
		a.own.update(now, n.own.Latency+n.own.Shift, young || !a.own.known)
		if n.agree(now, young); n.role != Leader {
			return n.follow(now)
		}
	}
	if now.Sub(a.accompanied) > aloneAfter {
		a.goal, a.shift = n.own.Latency, 0
		return Steering{}
	}
	distance := a.goal - n.own.Latency
	if young {
		a.shift, n.commanded = within(distance/2, mostEarlier), distance
		return Steering{Mode: Lead, Shift: distance}
	}
	ramp := gentleRamp
	if distance > urgentDistance || a.shift.Abs() > distance.Abs()*3/4 {
		ramp = urgentRamp
	}
	wanted := min(max(distance/2, -mostEarlier), mostLater)
	a.shift += within(wanted-a.shift, seconds(ramp*min(now.Sub(n.updated), 2*Interval).Seconds()))
	return Steering{Mode: Lead, Shift: a.shift}
}

func (n *Node) leads(now syncengine.Time, p *peer) bool {
	return p.state.Leader == n.config.ID && p.fresh(now)
}

// agree sets the goal to suit the slowest member within the cap.
func (n *Node) agree(now syncengine.Time, young bool) {
	a, limit := &n.agreement, n.medianDemand(now)+n.config.MaxWait
	highest, vanished, betterLeader := a.own.held, 0, false
	for _, p := range n.peers.list {
		if !n.leads(now, p) {
			if p.presence == lost && p.state.inStep() && now.Sub(p.heard) < splitHold {
				vanished++
			}
			continue
		}
		if p.leftOut = p.demand.known && p.demand.held > limit; p.leftOut {
			continue
		}
		if a.accompanied = now; p.demand.known {
			highest = max(highest, p.demand.held)
		}
		betterLeader = betterLeader || p.state.Standing == establishedInBothMedia
	}
	if vanished > 1 {
		a.accompanied = now
	}

	if highest > a.goal-slack || vanished > 1 || a.needed > now {
		a.needed = now
	}
	if highest > a.goal+riseBand || young || now.Sub(a.needed) > lowerAfter {
		a.goal = highest + headroom
	}
	switch {
	case a.own.held > limit:
		n.role, n.started = LeftOut, now
		n.vacate(now)
	case betterLeader && n.standing(now) == established:
		// Only a member with both media can tie those with sound to those with picture.
		n.role, n.following.line, n.following.hasLine, n.following.attached = Follower, n.own.Points, true, true
		n.vacate(now)
	}
}

// medianDemand is that of the members in step; the lower one, of an even number.
func (n *Node) medianDemand(now syncengine.Time) time.Duration {
	demands := append(n.agreement.demands[:0], n.agreement.own.held)
	for _, p := range n.peers.list {
		if n.leads(now, p) && p.state.Role == Follower && p.demand.known {
			demands = append(demands, p.demand.held)
		}
	}
	slices.Sort(demands)
	return demands[(len(demands)-1)/2]
}
