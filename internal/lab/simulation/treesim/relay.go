package treesim

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

// relay is a relay, or at level zero the sender.
type relay struct {
	*network
	parent   *relay
	children []*relay
	level    int

	treeTrip, groupTrip tree.RoundTrip
	// These merge its requests, its resends to its group, and its parent's resends to it.
	asked, toGroup, fromParent tree.Merger

	has     bool
	waiting []*receiver // those of its group that missed the original
}

// due returns when the original reaches the relay.
func (r *relay) due() syncengine.Time { return syncengine.Time(time.Duration(r.level) * r.TreeDelay) }

func (r *relay) takeOriginal() {
	r.has, r.waiting = r.parent.has && r.originals.Float64() >= r.Loss, r.waiting[:0]
	for range r.Receivers {
		if !r.has || r.originals.Float64() < r.Loss {
			r.waiting = append(r.waiting, newReceiver(r))
		}
	}
}

// takeRepair passes the packet on to all below, since none of them has it.
func (r *relay) takeRepair() {
	if r.has {
		return
	}
	r.has = true
	r.multicast()
	for _, child := range r.children {
		r.result.Resends++
		r.cross(r.TreeDelay, child.takeRepair)
	}
}

func (r *relay) multicast() {
	r.result.Resends++
	for _, waiting := range r.waiting {
		if !r.lost() {
			waiting.got = min(waiting.got, r.now.Add(r.GroupDelay))
		}
	}
}

// answer takes a request from a child relay, or from the group if that is nil.
func (r *relay) answer(child *relay, per bool) {
	merger, hold := &r.toGroup, r.groupTrip.Hold()
	if child != nil {
		merger, hold = &child.fromParent, child.treeTrip.Hold()
	}
	if r.level == 0 {
		r.result.SenderNACKs++
	}
	packet, nextGOP := uint64(r.packet), r.packet-r.packet%r.GOP+r.GOP
	nextGOPDue := r.due().Add(time.Duration(nextGOP-r.packet) * r.Interval)
	// The start of the next GOP is merged under a key of its own.
	gopKey := packet + 1<<32 + 1
	switch tree.Decide(tree.Request{Cached: r.has, PER: per, Intra: r.intra(), NextGOPCached: r.now >= nextGOPDue}) {
	case tree.Resend:
		if admitted := merger.Admit(r.now, packet, hold); admitted && child == nil {
			r.multicast()
		} else if admitted {
			r.result.Resends++
			r.cross(r.TreeDelay, child.takeRepair)
		}
	case tree.SendNextGOP:
		if merger.Admit(r.now, gopKey, hold) {
			r.result.Resends++
		}
	case tree.AskParent:
		r.ask(packet, false)
	case tree.AskNextGOP:
		r.ask(gopKey, true)
	case tree.Drop:
	}
}

func (r *relay) ask(key uint64, per bool) {
	if r.asked.Admit(r.now, key, r.treeTrip.Hold()) {
		r.result.RelayNACKs++
		r.cross(r.TreeDelay, func() { r.parent.answer(r, per) })
	}
}
