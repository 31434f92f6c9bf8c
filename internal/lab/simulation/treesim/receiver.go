package treesim

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	mostTries = 10
	// A receiver's random wait is up to this many one-way delays of its group.
	waitDelays = 5
)

// receiver is one that has missed the packet.
type receiver struct {
	relay         *relay
	got, deadline syncengine.Time
	tries         int
	// When it heard its neighbours' latest NACKs, without the PER flag and with it.
	heard [2]syncengine.Time
}

// newReceiver notices the loss when the next packet arrives.
func newReceiver(r *relay) *receiver {
	due := r.due().Add(r.GroupDelay)
	v := &receiver{relay: r, got: syncengine.Never, deadline: due.Add(time.Duration(r.originals.Int64N(int64(r.Buffer))))}
	v.wait(due.Add(r.Interval))
	return v
}

func (v *receiver) wait(from syncengine.Time) {
	r := v.relay
	r.at(from.Add(time.Duration(r.random.Int64N(int64(waitDelays*r.GroupDelay)))), v.ask)
}

func (v *receiver) ask() {
	r := v.relay
	if v.tries++; v.got <= r.now || v.tries > mostTries {
		return
	}
	retry := 2 * (r.GroupDelay + r.TreeDelay)
	toSender := 2 * (r.GroupDelay + time.Duration(r.level)*r.TreeDelay)
	per := r.PER && v.deadline.Sub(r.now) < toSender
	recent := func(heard syncengine.Time) bool { return heard != 0 && heard <= r.now && r.now.Sub(heard) < retry }
	// A plain NACK does all that one with the flag would, but not the other way round.
	if !recent(v.heard[0]) && (!per || !recent(v.heard[1])) {
		v.send(per, recent)
	}
	if !per {
		v.wait(r.now.Add(retry))
	}
}

func (v *receiver) send(per bool, recent func(syncengine.Time) bool) {
	r, kind := v.relay, 0
	if per {
		kind = 1
	}
	r.result.ReceiverNACKs++
	r.cross(r.GroupDelay, func() { r.answer(nil, per) })
	for _, neighbour := range r.waiting {
		if heard := &neighbour.heard[kind]; neighbour != v && *heard <= r.now && !recent(*heard) && !r.lost() {
			*heard = r.now.Add(r.GroupDelay)
		}
	}
}
