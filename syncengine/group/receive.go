package group

import (
	"hash/maphash"
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// answerLife is how long a question waits for its answer.
const answerLife = 2 * time.Second

// Receive takes a message, and returns false if it was a replay or out of order.
//
// A message counts only if its sender has answered a fresh question at its
// address. Until then the sender gets one message at most for each of its own,
// and nothing is kept about it.
func (n *Node) Receive(arrived syncengine.Time, from netip.AddrPort, m *Message) bool {
	if m.From == n.config.ID || m.From == 0 || !reachable(from) {
		return true
	}
	p, toMe := n.peers.find(m.From), m.To == n.config.ID
	if p != nil && (m.Sequence <= p.sequence && p.presence != lost || p.presence == left) {
		return false
	}
	waited := arrived.Sub(m.Echo.Sent)
	proven := m.Answers && toMe && waited >= 0 && waited < answerLife && m.Echo == n.challenge(m.Echo.Sent, from)
	if p == nil && proven {
		if p = n.peers.add(m.From, from, n.following.leader); p == nil {
			return true
		}
	}
	known := proven || p != nil && toMe && p.presence == present && p.address == from
	switch {
	case m.Asks && (known || !m.Answers):
		n.mail.reply = reply{to: Referral{m.From, from}, question: m.Question, arrived: arrived, asksBack: !known}
	case m.Answers && toMe && !known:
		n.Introduce(from) // a host with several addresses may answer from another
	}
	if known {
		n.accept(arrived, from, p, m, proven)
	}
	return true
}

func (n *Node) challenge(now syncengine.Time, to netip.AddrPort) Challenge {
	type subject struct {
		address    [16]byte
		port, sent int64
	}
	return Challenge{now, maphash.Comparable(n.seed, subject{to.Addr().As16(), int64(to.Port()), int64(now)})}
}

func (n *Node) accept(now syncengine.Time, from netip.AddrPort, p *peer, m *Message, answered bool) {
	if p.address == from || now.Sub(p.heardHere) > silentFor/2 {
		p.address, p.heardHere = from, now
	}
	p.presence, p.misses, p.heard, p.sequence, p.state = present, 0, now, m.Sequence, m.State
	p.state.tame()
	p.due = now.Add(n.contactEvery(p))
	n.sweepBy(p)
	if answered {
		p.roundTrip = min(max(now.Sub(m.Echo.Sent)-m.Replied.Sub(m.Received), 0), answerLife)
	}
	if m.Leaves {
		p.presence = left
	}

	switch {
	case p == n.following.leader:
		n.hearLeader(now, m, answered)
	case p.state.Role == Leader:
		n.election.reviewed = longAgo
		n.news = n.news || n.role != Idle && n.following.leader == nil && p.state.Points.sameStream(&n.own.Points)
	case n.role == Leader && p.state.Leader == n.config.ID && p.state.Measured:
		// A schedule that keeps breaking says nothing of what its member needs.
		if young := n.age(now) < youngFor; young || p.state.Age > youngFor {
			p.demand.update(now, p.state.Want, young)
		}
	}
	for i := range m.Referrals {
		n.refer(from, &m.Referrals[i])
	}
}

// refer looks up a member that another one knows.
func (n *Node) refer(by netip.AddrPort, r *Referral) {
	if r.ID == 0 || r.ID == n.config.ID || n.following.leader != nil && r.ID == n.following.leader.id {
		return
	}
	if p := n.peers.find(r.ID); p != nil && p.presence != lost {
		return
	}
	address := r.Address
	if address.Addr().IsLoopback() && !by.Addr().IsLoopback() {
		address = netip.AddrPortFrom(by.Addr(), address.Port()) // it is on the referrer's host
	}
	n.Introduce(address)
}

func reachable(address netip.AddrPort) bool {
	ip := address.Addr()
	return ip.IsValid() && address.Port() != 0 && !ip.IsMulticast() && !ip.IsUnspecified()
}
