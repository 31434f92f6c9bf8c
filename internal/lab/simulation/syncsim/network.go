package syncsim

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

type datagram struct {
	arrives syncengine.Time
	medium  syncengine.Medium
	control bool
	size    int
	bytes   [32]byte
}

// path holds the datagrams in flight, the next to arrive last.
type path struct {
	flying []datagram
	// By medium: for RTP, and for RTCP if that is apart.
	ports [2][2]struct {
		latest syncengine.Time
		losing bool
	}
}

func (p *path) push(d datagram, arrives syncengine.Time) {
	d.arrives = arrives
	at := 0
	for at < len(p.flying) && p.flying[at].arrives > arrives {
		at++
	}
	p.flying = slices.Insert(p.flying, at, d)
}

// next returns when the next datagram arrives.
func (p *path) next() syncengine.Time {
	if len(p.flying) == 0 {
		return syncengine.Never
	}
	return p.flying[len(p.flying)-1].arrives
}

func (p *path) pop() datagram {
	d := p.flying[len(p.flying)-1]
	p.flying = p.flying[:len(p.flying)-1]
	return d
}

func (w *world) upTo(most time.Duration) time.Duration {
	if most == 0 {
		return 0
	}
	return time.Duration(w.random.Int64N(int64(most)))
}

func (w *world) transmit(d datagram, leaves syncengine.Time) {
	n, port := &w.Network, &w.path.ports[d.medium][0]
	if d.control && n.PortsApart {
		port = &w.path.ports[d.medium][1]
	}
	chance := n.Loss
	if n.Burst > 1 && n.Loss < 1 { // a chain of two states
		if chance = n.Loss / (1 - n.Loss) / n.Burst; port.losing {
			chance = 1 - 1/n.Burst
		}
	}
	if port.losing = w.random.Float64() < chance; port.losing {
		return
	}
	arrives := leaves.Add(n.Delay + w.upTo(n.Jitter))
	if !n.Reorder && !d.control {
		arrives = max(arrives, port.latest)
		port.latest = arrives
	}
	w.path.push(d, arrives)
}
