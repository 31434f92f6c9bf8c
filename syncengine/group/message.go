package group

import (
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// ID names one run of one member. Zero is nobody.
type ID uint64

// Role is a member's part in its group.
type Role uint8

// The roles.
const (
	Idle     Role = iota // it has nothing to play
	Joining              // it has a leader, but is not in step yet
	Leader               // it sets the schedule, perhaps only for itself
	Follower             // it is in step
	LeftOut              // it needs too much more latency than the rest
)

func (r Role) String() string {
	return [...]string{"idle", "joining", "leader", "follower", "left-out"}[min(r, LeftOut)]
}

// Label is a member's name for people, padded with zeros.
type Label [32]byte

// Message is all that members send each other. An exchange of a question and
// its answer measures the clocks, and tells each side the other's state.
type Message struct {
	From, To ID     // To is zero if only the address is known
	Sequence uint64 // rises with each message of a sender

	Asks     bool
	Question Challenge

	Answers bool
	Echo    Challenge // the question that it answers
	// When the question came and the answer left, in group time.
	Received, Replied syncengine.Time

	Leaves    bool // the sender is stopping
	LeavesOut bool // the sender, a leader, will not wait for the recipient

	State State
	// Referrals name the sender's leader and, in turn, each other member that it knows.
	Referrals [2]Referral
}

// Challenge proves, when it is echoed, that an answer is fresh and comes from
// the address that was asked. It means nothing to the one who echoes it.
type Challenge struct {
	Sent   syncengine.Time
	Cookie uint64
}

// Referral says where a member is.
type Referral struct {
	ID      ID
	Address netip.AddrPort
}

// State is what a member tells the others about itself.
type State struct {
	Role   Role
	Leader ID // its own, if it leads; zero between leaders
	// Standing is its fitness to succeed the leader; zero if it is not in step.
	Standing uint8
	// OnReference says that its group time is the reference clock's.
	OnReference bool
	// Measured says that Want and Offset are known.
	Measured bool

	Age     time.Duration // for which its schedule has run unbroken
	Latency time.Duration
	Want    time.Duration // the latency that the leader must have to suit it
	Offset  time.Duration // by which it presents later than its leader
	Drift   float64       // of group time against its own clock
	Points  Points        // in group time
	Label   Label
}

// tame confines what another member claims to what can be reckoned with.
func (s *State) tame() {
	const century, farthest = 100 * 365 * 24 * time.Hour, time.Minute
	s.Role, s.Age = min(s.Role, LeftOut), min(max(s.Age, 0), century)
	s.Latency, s.Want, s.Offset = within(s.Latency, farthest), within(s.Want, farthest), within(s.Offset, farthest)
	if !(s.Drift >= -mostDrift && s.Drift <= mostDrift) {
		s.Drift = 0
	}
	for i := range s.Points {
		p := &s.Points[i]
		p.Valid = p.Valid && p.TicksPerSecond >= 1 && p.TicksPerSecond <= 1e8
	}
}

func (s *State) inStep() bool { return s.Role == Leader || s.Role == Follower }
