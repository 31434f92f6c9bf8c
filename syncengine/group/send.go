package group

import (
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	sweepEvery     = 500 * time.Millisecond
	longestSweep   = 5 * time.Second // between passes
	searchEvery    = time.Second     // for one of the lost members
	pollsUnderLoss = 3               // in a turn, once the leader's answers are overdue
	missesToLose   = 6
	probesATurn    = 16
)

// mail is what waits to be sent.
type mail struct {
	sequence uint64
	reply    reply
	leaving  bool

	polled   syncengine.Time // when the latest turn of questions to the leader began
	polls    int             // since that turn began
	pollNow  bool
	swept    syncengine.Time // when the latest pass through the table began
	sweepDue syncengine.Time // when the next has work to do
	anyLost  bool
	searched syncengine.Time
	// Places in the table.
	sweep, search, referral int

	candidates     [MaxMembers]netip.AddrPort
	candidateCount int
	allowance      int // of questions to unknown addresses
	allowanceEnds  syncengine.Time
}

// reply is a question that has to be answered.
type reply struct {
	to       Referral
	question Challenge
	arrived  syncengine.Time
	asksBack bool
}

// Introduce has the node ask once whether there is a member at an address.
func (n *Node) Introduce(address netip.AddrPort) {
	o := &n.mail
	if !reachable(address) || o.candidateCount == len(o.candidates) || slices.Contains(o.candidates[:o.candidateCount], address) {
		return
	}
	if p := n.peers.at(address); p == nil || p.presence != present {
		o.candidates[o.candidateCount] = address
		o.candidateCount++
	}
}

// Leave makes [Node.Next] give a farewell for each member, and then nothing.
func (n *Node) Leave() { n.mail.leaving, n.mail.sweep = true, 0 }

// Next gives the next message to send and its address, if there is one. The
// message carries the time, so send it at once.
func (n *Node) Next(now syncengine.Time, m *Message, address *netip.AddrPort) bool {
	o := &n.mail
	r, answers := o.reply, o.reply.to.ID != 0 && !o.leaving
	if o.reply.to.ID = 0; !answers {
		if r = (reply{to: n.nextToAsk(now), asksBack: !o.leaving}); !r.to.Address.IsValid() {
			return false
		}
	}
	o.sequence++
	*address = r.to.Address
	*m = Message{From: n.config.ID, To: r.to.ID, Sequence: o.sequence, Asks: r.asksBack, Answers: answers, Leaves: o.leaving}
	n.describe(now, &m.State)
	if m.Asks {
		m.Question = n.challenge(now, r.to.Address)
	}
	if answers {
		m.Echo, m.Received, m.Replied = r.question, n.clock.At(r.arrived), n.clock.At(now)
	}
	if p := n.peers.find(r.to.ID); p != nil && p.presence == present && !(answers && r.asksBack) {
		m.LeavesOut = n.role == Leader && p.leftOut
		for i, known := range [...]*peer{n.following.leader, n.peers.next(&o.referral, present)} {
			if known != nil {
				m.Referrals[i] = Referral{known.id, known.address}
			}
		}
	}
	return true
}

func (n *Node) nextToAsk(now syncengine.Time) Referral {
	o := &n.mail
	if now.Sub(o.polled) > Interval*3/4 {
		o.polled, o.polls, o.pollNow = now, 0, true
	}
	if leader := n.following.leader; leader != nil && o.pollNow && !o.leaving {
		o.polls++
		o.pollNow = o.polls < pollsUnderLoss && now.Sub(n.following.trusted) > 2*Interval
		return Referral{leader.id, leader.address}
	}
	if p := n.sweep(now); p != nil {
		return Referral{p.id, p.address}
	}
	if o.leaving {
		return Referral{}
	}
	if o.anyLost && now.Sub(o.searched) > searchEvery {
		o.searched = now
		if p := n.peers.next(&o.search, lost); p != nil {
			return Referral{Address: p.address}
		}
	}
	if now >= o.allowanceEnds {
		o.allowance, o.allowanceEnds = probesATurn, now.Add(Interval*3/4)
	}
	if o.candidateCount == 0 || o.allowance == 0 {
		return Referral{}
	}
	address := o.candidates[0]
	o.candidateCount = copy(o.candidates[:], o.candidates[1:o.candidateCount])
	o.allowance--
	return Referral{Address: address}
}

// sweep goes on through the table to the next member that is due a question,
// and on the way gives up those that are gone.
func (n *Node) sweep(now syncengine.Time) *peer {
	o, t := &n.mail, &n.peers
	if now >= o.sweepDue && now.Sub(o.swept) > sweepEvery && !o.leaving {
		o.swept, o.sweepDue, o.sweep, o.anyLost = now, now.Add(longestSweep), 0, false
	}
	for o.sweep < len(t.list) {
		p := t.list[o.sweep]
		o.sweep++
		switch silence := now.Sub(p.heard); {
		case p.presence != present:
			o.anyLost = o.anyLost || p.presence == lost
			if (silence > lostKept || p.presence == left && silence > leftKept) && p != n.following.leader {
				o.sweep--
				t.remove(o.sweep)
			}
		case o.leaving:
			return p
		case p == n.following.leader:
		case now < p.due:
			n.sweepBy(p)
		case p.misses >= missesToLose && silence > answerLife:
			p.presence, o.anyLost = lost, true
		default:
			p.misses, o.sweepDue = min(p.misses+1, missesToLose), now
			return p
		}
	}
	return nil
}

// sweepBy has the table swept in time for a member. One that is seldom asked can wait for the next pass.
func (n *Node) sweepBy(p *peer) {
	if p.due.Sub(p.heard) < 2*longestSweep && p != n.following.leader {
		n.mail.sweepDue = min(n.mail.sweepDue, p.due)
	}
}

// contactEvery is how long a member may be silent before it is asked. Those
// that bear on the schedule are watched closely; for the rest, the traffic of
// one member does not grow with the group.
func (n *Node) contactEvery(p *peer) time.Duration {
	if p.state.Role == Leader || p.state.Leader == n.config.ID {
		return silentFor / 3
	}
	return time.Duration(len(n.peers.list)+1) * sweepEvery
}

// askEveryone has all members asked now.
func (n *Node) askEveryone() {
	for _, p := range n.peers.list {
		p.due = longAgo
	}
	n.mail.swept, n.mail.sweepDue = longAgo, longAgo
}
