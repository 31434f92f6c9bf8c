package fanout

import (
	"context"
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

// group is the state of a multicast child.
type group struct {
	members [256]member
	all     member // pays for every member too
	stop    context.CancelFunc
}

// member is one receiver's account. In a group it is a host's, since SSRCs cost nothing.
type member struct {
	who       netip.Addr
	heard     syncengine.Time
	credited  uint64 // of its child's sent bytes
	allowance tree.Allowance
}

// memberFor returns a receiver's account. A new one replaces the longest silent.
func (c *Child) memberFor(who netip.Addr, now syncengine.Time) *member {
	if c.group == nil {
		return &c.member
	}
	m := &c.group.members[0]
	for i := range c.group.members {
		if other := &c.group.members[i]; other.who == who || m.who != who && other.heard < m.heard {
			m = other
		}
	}
	if m.who != who {
		*m = member{who: who, credited: c.sent}
	}
	m.heard = now
	return m
}

// covers reports whether a member may cost so many bytes. It earns half of what
// its child is sent; a group as a whole earns all of it, so one member cannot use that up.
func (c *Child) covers(m *member, bytes int) bool {
	m.credit(c.sent, 2)
	if c.group == nil {
		return m.allowance.Covers(bytes)
	}
	c.group.all.credit(c.sent, 1)
	return m.allowance.Covers(bytes) && c.group.all.allowance.Covers(bytes)
}

// charge takes bytes from a member's allowance if it covers them.
func (c *Child) charge(m *member, bytes int) bool {
	return c.covers(m, bytes) && m.allowance.Spend(bytes) && (c.group == nil || c.group.all.allowance.Spend(bytes))
}

func (m *member) credit(sent, divisor uint64) {
	m.allowance.Earn(int(min((sent-m.credited)/divisor, 1<<30)))
	m.credited = sent
}

// hold is how long a resend answers further requests. In a group, no member's
// reports can stretch it far enough to hold up the others' retries.
func (c *Child) hold() time.Duration {
	const longestInGroup = 40 * time.Millisecond
	if c.group != nil {
		return min(c.roundTrip.Hold(), longestInGroup)
	}
	return c.roundTrip.Hold()
}

// listenToGroup hears the feedback that members send to the group, where their
// neighbours hear it too and hold back their own.
func (c *Child) listenToGroup() {
	server := c.stream.server
	ctx, stop := context.WithCancel(context.Background())
	c.group.stop = stop
	var poller udp.Poller
	var sockets []*udp.Socket
	for _, l := range c.lanes {
		socket, err := udp.Listen(l.route[Control], server.multicast)
		if err != nil {
			server.log.Warn("feedback to the group is not heard, so its losses are not repaired", "reason", err)
			continue
		}
		sockets = append(sockets, socket)
		poller.Add(socket, func(d *udp.Datagram) {
			server.mu.Lock()
			defer server.unlock()
			c.hear(d.Data, d.From, monotime.Now())
		})
	}
	go func() {
		err := poller.Run(ctx, time.Second, func(syncengine.Time) {
			for _, socket := range sockets {
				_ = socket.Join() // it fails while the network is down, and is tried again
			}
		})
		if err != nil {
			server.log.Warn("feedback to the group is not heard", "reason", err)
		}
		for _, socket := range sockets {
			socket.Close()
		}
	}()
}
