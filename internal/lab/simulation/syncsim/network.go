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
	latest [2]syncengine.Time
	losing [2]bool
}

func (p *path) push(d datagram, arrives syncengine.Time) {
	d.arrives = arrives
	at := 0
	for at < len(p.flying) && p.flying[at].arrives > arrives {
		at++
	}
	p.flying = slices.Insert(p.flying, at, d)
}

// pop returns the next datagram that has arrived by now.
func (p *path) pop(now syncengine.Time) *datagram {
	last := len(p.flying) - 1
	if last < 0 || p.flying[last].arrives > now {
		return nil
	}
	d := &p.flying[last]
	p.flying = p.flying[:last]
	return d
}

func (w *world) upTo(most time.Duration) time.Duration {
	if most == 0 {
		return 0
	}
	return time.Duration(w.random.Int64N(int64(most)))
}

func (w *world) transmit(d datagram, leaves syncengine.Time) {
	n, p := &w.Network, &w.path
	chance := n.Loss
	if n.Burst > 1 && n.Loss < 1 { // a chain of two states
		if chance = n.Loss / (1 - n.Loss) / n.Burst; p.losing[d.medium] {
			chance = 1 - 1/n.Burst
		}
	}
	if p.losing[d.medium] = w.random.Float64() < chance; p.losing[d.medium] {
		return
	}
	arrives := leaves.Add(n.Delay + w.upTo(n.Jitter))
	if !n.Reorder && !d.control {
		arrives = max(arrives, p.latest[d.medium])
		p.latest[d.medium] = arrives
	}
	p.push(d, arrives)
}
