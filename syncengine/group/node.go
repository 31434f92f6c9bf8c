package group

import (
	"hash/maphash"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// Interval is the longest that may pass between a node's turns.
	Interval = 200 * time.Millisecond
	// MaxMembers is the size of the largest group.
	MaxMembers = 256
)

const (
	// A schedule is young while the engine may still step it, and its member
	// established once it has a say in which of two groups gives way.
	youngFor         = 2500 * time.Millisecond
	establishedAfter = 30 * time.Second

	pointLife = time.Second          // for which a point outlasts a hiccup in its track
	leastJump = 5 * time.Millisecond // of a schedule between two updates

	longAgo = -syncengine.Never
)

// Config sets up a Node.
type Config struct {
	ID    ID // random, and new for each run
	Label Label
	// MaxWait is the most latency that the group adds for a slow member, over
	// what its median member needs.
	MaxWait time.Duration
}

// Node is one member of a group.
type Node struct {
	config Config
	seed   maphash.Seed // of the cookies
	peers  table
	mail   mail

	// clock gives group time. That starts as the first leader's clock, and
	// each successor carries it on.
	clock        Clock
	reference    Clock
	hasReference bool
	onReference  bool

	role      Role
	own       Playout
	updated   syncengine.Time
	started   syncengine.Time // when the schedule last broke
	hadBoth   syncengine.Time // when it last had sound and picture
	commanded time.Duration   // how far the last steering told the schedule to move
	news      bool            // something has come that should not wait for the next turn

	election  election
	following following
	agreement agreement
}

// New returns a member that knows nobody.
func New(config Config) *Node {
	n := &Node{config: config, seed: maphash.MakeSeed(), peers: newTable(), updated: longAgo, hadBoth: longAgo}
	n.mail = mail{polled: longAgo, swept: longAgo, sweepDue: longAgo, searched: longAgo, allowanceEnds: longAgo}
	return n
}

// SetReference gives a clock that other members may have too, such as PTP's,
// or with ok unset takes it away. Members that have it use it in place of their
// measurements, unless those show that it differs between them.
func (n *Node) SetReference(clock Clock, ok bool) { n.reference, n.hasReference = clock, ok }

// WantsUpdate says whether [Node.Update] is due.
func (n *Node) WantsUpdate(now syncengine.Time) bool {
	if n.following.leader != nil {
		return n.news || now.Sub(n.updated) > Interval*5/4 // the leader's answers set the pace
	}
	return n.news || now.Sub(n.updated) > Interval/4
}

// Update takes the player's schedule, and returns how to steer it.
func (n *Node) Update(now syncengine.Time, playout Playout) Steering {
	n.observe(now, &playout)
	n.commanded = 0
	if n.role != Idle {
		n.elect(now)
	}
	var steering Steering
	switch n.role {
	case Idle:
	case Leader:
		if n.onReference = n.hasReference; n.onReference {
			n.clock = n.reference
		}
		steering = n.lead(now)
	default:
		steering = n.follow(now)
	}
	n.updated, n.news = now, false
	return steering
}

// observe keeps the player's schedule, and notices when it starts, breaks or ends.
func (n *Node) observe(now syncengine.Time, playout *Playout) {
	broke, compared := false, false
	for m, point := range playout.Points {
		own := &n.own.Points[m]
		if !point.Valid {
			own.Valid = own.Valid && now.Sub(own.At) < pointLife
			continue
		}
		if own.Valid && !compared {
			jump := point.After(*own)
			broke, compared = jump.Abs() > leastJump && (jump-n.commanded).Abs() > leastJump, true
		}
		*own, n.own.Latency, n.own.Shift = point, playout.Latency, playout.Shift
	}
	sound, picture := n.own.Points[syncengine.Audio].Valid, n.own.Points[syncengine.Video].Valid
	switch {
	case !sound && !picture:
		n.role, n.following = Idle, following{}
	case n.role == Idle:
		n.started = now
		n.takeLead()
	case broke:
		n.started = now
		n.fallOutOfStep()
	}
	if sound && picture {
		n.hadBoth = now
	}
}

func (n *Node) age(now syncengine.Time) time.Duration { return now.Sub(n.started) }

func (n *Node) leaderID() ID {
	switch {
	case n.role == Leader:
		return n.config.ID
	case n.following.leader != nil:
		return n.following.leader.id
	}
	return 0
}

func (n *Node) describe(now syncengine.Time, s *State) {
	f := &n.following
	*s = State{Role: n.role, Leader: n.leaderID(), OnReference: n.onReference, Drift: n.clock.Drift, Label: n.config.Label}
	if n.role != Idle {
		s.Standing, s.Age, s.Latency, s.Points = n.standing(now), n.age(now), n.own.Latency, n.clock.fromLocal(n.own.Points)
		s.Measured, s.Want, s.Offset = f.measured || n.role == Leader, f.want, -f.gap
	}
}
