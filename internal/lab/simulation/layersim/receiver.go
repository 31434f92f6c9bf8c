package layersim

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

type gap struct {
	track, sequence int
	askAt           syncengine.Time
}

type receiver struct {
	config *Config
	sender *sender

	next, lost [2]int // by track
	gaps       []gap
	newest     syncengine.Time // the latest time for which something has arrived
}

func (r *receiver) deadline(u *unit) syncengine.Time {
	return u.due().Add(r.config.RoundTrip + r.config.Latency)
}

func (r *receiver) receive(now syncengine.Time, p packet) {
	track := p.unit.track
	if p.repair {
		i := slices.IndexFunc(r.gaps, func(g gap) bool { return g.track == track && g.sequence == p.sequence })
		if i < 0 {
			return
		}
		r.gaps = slices.Delete(r.gaps, i, i+1)
	}
	for ; r.next[track] <= p.sequence; r.next[track]++ {
		if r.next[track] < p.sequence {
			r.lost[track]++
			r.gaps = append(r.gaps, gap{track, r.next[track], now})
		}
	}
	if now <= r.deadline(p.unit) {
		p.unit.missing--
	}
	r.newest = max(r.newest, r.deadline(p.unit))
}

func (r *receiver) step(now syncengine.Time) {
	r.gaps = slices.DeleteFunc(r.gaps, func(g gap) bool {
		return r.config.Foreign || now.Add(r.config.RoundTrip) > r.deadline(r.sender.packets[g.track][g.sequence].unit)
	})
	for i, g := range r.gaps {
		if now >= g.askAt {
			r.gaps[i].askAt = now.Add(r.config.RoundTrip + r.config.Queue + 20*time.Millisecond)
			r.sender.repair(g.track, g.sequence)
		}
	}
	every, zone := 200*time.Millisecond, r.zone(now)
	if r.config.Foreign {
		every, zone = 5*time.Second, adapt.NoZone
	}
	for _, track := range []int{adapt.Audio, adapt.Video} {
		if time.Duration(now)%every == 0 && r.next[track] > 0 {
			r.sender.controller.Report(now, adapt.Report{
				Track: track, HighestSequence: uint16(r.next[track] - 1), CumulativeLost: int32(r.lost[track]), Zone: zone,
			})
		}
	}
}

func (r *receiver) buffer(now syncengine.Time) time.Duration { return max(r.newest.Sub(now), 0) }

// zone compares the buffer with the target latency.
func (r *receiver) zone(now syncengine.Time) adapt.Zone {
	zone := adapt.Underflow
	for _, edge := range []float64{0.25, 0.5, 2, 4} {
		if r.buffer(now).Seconds() >= edge*r.config.Latency.Seconds() {
			zone--
		}
	}
	return zone
}
