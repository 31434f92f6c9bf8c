package group

import (
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Member is what a node knows of a member, itself included.
type Member struct {
	ID      ID
	Label   Label
	Address netip.AddrPort // zero for the node itself
	Role    Role
	Leader  ID

	SameStream bool
	// Compared says that it has the same leader, so that Offset and PPM are known:
	// how much later it presents, and how much faster its clock runs.
	Compared bool
	Offset   time.Duration
	PPM      float64

	Latency, RoundTrip time.Duration
	OnReference        bool
	// Shunned says that its schedule made no sense, so the node does not follow it.
	Shunned bool
}

// Self describes the node.
func (n *Node) Self(now syncengine.Time) Member {
	var own State
	n.describe(now, &own)
	return describeMember(n.config.ID, &own, &own)
}

// Others appends the other members that are present to list.
func (n *Node) Others(now syncengine.Time, list []Member) []Member {
	var own State
	n.describe(now, &own)
	for _, p := range n.peers.list {
		if p.presence == present {
			m := describeMember(p.id, &p.state, &own)
			m.Address, m.RoundTrip, m.Shunned = p.address, p.roundTrip, now < p.shunned
			list = append(list, m)
		}
	}
	return list
}

func describeMember(id ID, s, own *State) Member {
	m := Member{
		ID: id, Label: s.Label, Role: s.Role, Leader: s.Leader, Latency: s.Latency, OnReference: s.OnReference,
		SameStream: s.Points.sameStream(&own.Points), Compared: s.Measured && own.Measured && s.Leader == own.Leader,
	}
	if m.Compared {
		m.Offset, m.PPM = s.Offset-own.Offset, ((1+own.Drift)/(1+s.Drift)-1)*1e6
	}
	return m
}
