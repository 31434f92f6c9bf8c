package player

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/interrupt"
	"github.com/playoutd/playoutd/syncengine"
)

// The ramps of the programme's sound around an interrupt.
const duckRamp, returnRamp = 30 * time.Millisecond, 400 * time.Millisecond

// Interrupt is a source that can take over from the programme. If it has pictures, they get the screen.
type Interrupt struct {
	Source
	interrupt.Interrupt
	Label string // what requests call it
	// Duck is how many dB the programme's sound is lowered by. Zero silences it.
	Duck float64
}

// interrupts runs their sources, and lays the one that wins over the programme.
type interrupts struct {
	all      []Interrupt
	slots    []slot
	policies []*interrupt.Interrupt
	onAir    *feed
	covering bool // its pictures have the screen
}

func (in *interrupts) set(all []Interrupt) {
	in.all = slices.Clone(all)
	for i := range in.all {
		in.slots, in.policies = append(in.slots, slot{Source: all[i].Source}), append(in.policies, &in.all[i].Interrupt)
	}
}

func (in *interrupts) step(ctx context.Context, now syncengine.Time, l *lineup) {
	for i, policy := range in.policies {
		f := in.slots[i].feed
		policy.Flowing, policy.Ended = f != nil && f.session.Condition(now).Flowing, f != nil && f.ended.Load()
	}
	var winner *feed
	gain := float32(1)
	if i := interrupt.Choose(now, in.policies); i >= 0 {
		if winner, gain = in.slots[i].feed, 0; in.all[i].Duck != 0 {
			gain = float32(math.Pow(10, -math.Abs(in.all[i].Duck)/20))
		}
	}
	if covering := winner != nil && winner.session.Condition(now).HasPicture; winner != in.onAir || covering != in.covering {
		// The programme gives way just before the interrupt's first sample, however far off its latency puts that.
		at := l.studio.earliestSwitch(now)
		due := at
		if winner != nil {
			due = min(max(winner.session.NextDue(now).Add(-duckRamp), at), at.Add(maxLatency))
		}
		in.change(l.studio, l.onAir, winner, gain, at, due)
		in.cover(l.studio, l.onAir, covering, due)
		l.cutAt = max(l.cutAt, at)
	}
	for i, policy := range in.policies {
		l.keep(ctx, &in.slots[i], policy.Wanted(), feedOptions{retries: true})
	}
}

func (in *interrupts) change(s *studio, programme, winner *feed, gain float32, at, due syncengine.Time) {
	if winner == in.onAir {
		return
	}
	ramp := duckRamp
	if gain > s.programmeGain {
		ramp = returnRamp
	}
	s.programmeGain = gain
	s.fade(programme, gain, due, ramp)
	s.fade(in.onAir, 0, at, duckRamp)
	s.fade(winner, 1, at, crossFade)
	if in.onAir != nil {
		in.onAir.session.GoOffAir(at)
	}
	in.onAir = winner
}

func (in *interrupts) cover(s *studio, programme *feed, covering bool, at syncengine.Time) {
	switch {
	case covering:
		programme.session.GoOffAir(at)
		s.show(in.onAir, at)
	case in.covering:
		s.show(programme, at)
	}
	in.covering, s.covered = covering, covering
}

func (in *interrupts) request(now syncengine.Time, label string, on bool) error {
	var labels []string
	for i := range in.all {
		switch it := &in.all[i]; {
		case it.Label != label:
			labels = append(labels, it.Label)
			continue
		case !on:
			it.Cancel()
		case it.Problem != nil:
			return it.Problem
		default:
			it.Request(now)
		}
		return nil
	}
	return fmt.Errorf("no interrupt is called %.40q; the settings have: [%s]", label, strings.Join(labels, ", "))
}

func (in *interrupts) report(now syncengine.Time) (list []stats.Interrupt) {
	for i := range in.all {
		it, s := &in.all[i], &in.slots[i]
		r := stats.Interrupt{Name: it.Label, State: "idle"}
		switch {
		case s.feed != nil && s.feed == in.onAir:
			r.State = "on-air"
		case it.Due():
			r.State = "outranked"
		case s.Problem != nil:
			r.Reason = s.Problem.Error()
		case s.feed != nil:
			if _, r.Reason = s.state(now); !it.OnPackets {
				r.State = "starting"
			}
		}
		list = append(list, r)
	}
	return list
}
