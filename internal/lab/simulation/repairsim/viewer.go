package repairsim

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// Packet implements jitterbuffer.Output.
func (f *flow) Packet(p *media.Packet) {
	n := f.number(p.Sequence)
	u := f.unitOf(n)
	deadline, _ := f.Deadline(p.Timestamp)
	u.delivered++
	u.late = u.late || f.now > deadline
	u.suspect = u.suspect || p.Lost > 0 && !p.LostDisposable
}

// Deadline implements jitterbuffer.Output.
func (f *flow) Deadline(timestamp uint32) (syncengine.Time, bool) {
	newest := f.units[max(f.sentUnits-1, 0)]
	shown := time.Duration(newest.Shown)*f.interval + time.Duration(int32(timestamp-newest.timestamp))*time.Second/clockRate
	return syncengine.Time(shown + f.lead + f.Media.Delay + f.latency()), true
}

// Buffer implements jitterbuffer.Output.
func (f *flow) Buffer() (level, target time.Duration) { return f.latency(), f.latency() }

// Late implements jitterbuffer.Output.
func (f *flow) Late(uint32, syncengine.Time) {}

// SenderReport implements jitterbuffer.Output.
func (f *flow) SenderReport(uint64, uint32, syncengine.Time) {}

// judgePictures decodes as the player does: a late frame still serves as a
// reference, and after a loss that may have been a reference nothing is shown
// until the next keyframe.
func (w *world) judgePictures(frames []Frame, units []unit) {
	shown := make([]int8, len(frames)+w.Traffic.M) // 1 if intact, -1 if damaged
	older, newer := true, true                     // whether the last two references decoded
	for _, u := range units {
		newer = newer && !u.suspect
		decodes := u.delivered == u.packets
		switch u.Type {
		case repair.Key:
			older, newer = newer, decodes
		case repair.Reference:
			decodes = decodes && newer
			older, newer = newer, decodes
		default:
			decodes = decodes && older && newer
		}
		if shown[u.Shown] = -1; decodes && !u.late {
			shown[u.Shown] = 1
		}
	}
	r, run := &w.result, 0
	for _, state := range shown[min(int(w.Settle/w.Traffic.Interval), len(shown)):] {
		if state != 0 {
			r.Frames++
		}
		if state >= 0 {
			run = 0
			continue
		}
		r.Damaged++
		if run++; run == 4 {
			r.LongRuns++
		}
		if run > 3 {
			r.PastThird++
		}
	}
}

// judgeSound leaves out the last few packets, whose loss no later one can reveal.
func (w *world) judgeSound(units []unit) {
	for len(units) > 0 && units[len(units)-1].delivered == 0 {
		units = units[:len(units)-1]
	}
	for _, u := range units[min(int(w.Settle/soundInterval), len(units)):] {
		if u.delivered == 0 || u.late {
			w.result.SoundMissed++
		}
	}
}
