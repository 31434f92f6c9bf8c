package rtpudp

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

// renewAfter is how long a group may be silent before it is joined afresh. A
// switch with no querier forgets members, and a replugged adapter loses them.
// The wait doubles, so that slow routers get time and an idle group causes little churn.
const renewAfter, mostDoublings = 3 * time.Second, 3

// staleAfter takes its place once the network has changed. A group that still arrives is left alone.
const staleAfter = 900 * time.Millisecond

type group struct {
	ports    []*port
	joined   syncengine.Time // zero while the join fails
	stale    bool            // the network has changed since
	renewals int             // since the last packet
}

// memberships keeps a listener in its multicast groups.
type memberships struct {
	groups   map[netip.Addr]*group
	sink     media.Sink
	network  udp.NetworkWatch
	troubled bool
}

// newMemberships returns nil if no port is multicast.
func newMemberships(ports []*port, sink media.Sink) *memberships {
	groups := map[netip.Addr]*group{}
	for _, p := range ports {
		if address := p.address.Addr(); address.IsMulticast() {
			groups[address] = cmp.Or(groups[address], &group{})
			groups[address].ports = append(groups[address].ports, p)
		}
	}
	if len(groups) == 0 {
		return nil
	}
	return &memberships{groups: groups, sink: sink, network: udp.WatchNetwork()}
}

func (m *memberships) maintain(now syncengine.Time) {
	var failure error
	changed := m.network.Changed()
	for _, g := range m.groups {
		g.stale = g.stale || changed
		failure = cmp.Or(g.maintain(now), failure)
	}
	if m.troubled != (failure != nil) {
		m.troubled = failure != nil
		m.sink.Trouble(failure)
	}
}

func (g *group) maintain(now syncengine.Time) error {
	latest := g.joined
	for _, p := range g.ports {
		latest = max(latest, p.heard)
	}
	if latest > g.joined {
		g.renewals = 0
	}
	if g.joined != 0 {
		patience := renewAfter << min(g.renewals, mostDoublings)
		if g.stale {
			patience, g.renewals = staleAfter, 0
		}
		if now.Sub(latest) < patience {
			return nil
		}
		g.renewals++
	}
	g.joined, g.stale = 0, false
	for _, p := range g.ports { // all must leave before the kernel reports a join again
		p.socket.Leave()
	}
	for _, p := range g.ports {
		if err := p.socket.Join(); err != nil {
			return err
		}
	}
	g.joined = now
	return nil
}
