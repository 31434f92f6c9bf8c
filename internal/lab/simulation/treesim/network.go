package treesim

import (
	"container/heap"
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// network carries one packet at a time, with all its repairs. Each packet's
// time starts at zero, when the sender sends it.
type network struct {
	Config
	// The originals have dice of their own, so runs with and without PER meet the same losses.
	random, originals *rand.Rand
	result            Result
	relays            []*relay // parents first

	packet int
	now    syncengine.Time
	agenda agenda
}

func newNetwork(c Config) *network {
	n := &network{Config: c, random: rand.New(rand.NewPCG(c.Seed, 0)), originals: rand.New(rand.NewPCG(c.Seed, 1))}
	sender := &relay{network: n, has: true}
	for i := range 1<<c.Depth - 1 {
		parent := sender
		if i > 0 {
			parent = n.relays[(i-1)/2]
		}
		r := &relay{network: n, parent: parent, level: parent.level + 1}
		r.treeTrip.Add(2 * c.TreeDelay)
		r.groupTrip.Add(2 * c.GroupDelay)
		parent.children, n.relays = append(parent.children, r), append(n.relays, r)
	}
	n.result = Result{Config: c, Relays: len(n.relays), Receivers: len(n.relays) * c.Receivers}
	return n
}

func (n *network) carry(packet int) {
	n.packet, n.now = packet, 0
	for _, r := range n.relays {
		r.takeOriginal()
	}
	for len(n.agenda) > 0 {
		next := heap.Pop(&n.agenda).(event)
		n.now = next.at
		next.do()
	}
	for _, r := range n.relays {
		for _, waiting := range r.waiting {
			if n.result.Losses++; waiting.got > waiting.deadline {
				n.result.Missed++
			}
		}
	}
}

func (n *network) lost() bool { return n.random.Float64() < n.Loss }

func (n *network) intra() bool { return float64(n.packet%n.GOP) < n.IntraShare*float64(n.GOP) }

func (n *network) at(when syncengine.Time, do func()) { heap.Push(&n.agenda, event{when, do}) }

// cross has do happen at the far end of a link, unless the link loses it.
func (n *network) cross(delay time.Duration, do func()) {
	if !n.lost() {
		n.at(n.now.Add(delay), do)
	}
}

type event struct {
	at syncengine.Time
	do func()
}

// agenda is a heap of events, the earliest first.
type agenda []event

func (a agenda) Len() int           { return len(a) }
func (a agenda) Less(i, j int) bool { return a[i].at < a[j].at }
func (a agenda) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)        { *a = append(*a, e.(event)) }

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
