package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	// Nothing waits longer than this, whatever its timestamp says.
	longestHold = 6 * time.Second
	// A deadline this long before its hole was noticed is taken for garbage.
	staleDeadline = time.Second
	// The earliest deadline is sought among so many frames or audio packets after a hole.
	lookAheadFrames, lookAheadPackets = 8, 3
	// A hole waits at least this long while there is no deadline.
	leastBlindHold = 30 * time.Millisecond
	// The parameter sets are among a stream's first so many packets.
	parameterSetPackets = 4
	// Lost Opus is rebuilt this long before it is needed, which covers a late timer.
	rebuildMargin = 5 * time.Millisecond
	// A sender that has answered none of so many requests is not waited for.
	unansweredRequests = 16
)

// deadlines works out how long a missing packet is of use. It changes nothing.
type deadlines struct {
	*common
	maxVideoHold time.Duration
	source       *source
	window       *window
	frames       *frames // nil unless the track is video
	path         *path
}

// holdUntil returns when a hole is given up.
func (d *deadlines) holdUntil(sequence int64) syncengine.Time {
	h := &d.window.at(sequence).hole
	if d.frames == nil {
		until := d.nextPacketsNeeded(sequence, h)
		if d.track.Codec == media.Opus {
			until = min(until, d.rebuildAt(sequence, h))
		}
		return until
	}
	loss := d.assess(sequence)
	// A reference that is merely out of order still heals its GOP.
	until := max(loss.Needed, min(loss.Heals, h.noticed.Add(max(2*d.path.reordering.value, d.path.redundancy))))
	if d.asks && !h.abandoned {
		until = d.policy.HoldUntil(loss)
	}
	if sequence-d.source.first < parameterSetPackets && lacksParameterSets(d.track) {
		until = max(until, h.noticed.Add(longestReordering))
	}
	return until
}

// rebuildAt returns when lost Opus is left to its decoder, which fills the gap from the next
// packet. Unless the packet may yet come, half of the time is kept for a machine that is late.
func (d *deadlines) rebuildAt(sequence int64, h *hole) syncengine.Time {
	latest := d.assess(sequence).Needed.Add(-rebuildMargin)
	if d.asks && !h.abandoned {
		return latest
	}
	return min(latest, h.noticed.Add(max(latest.Sub(h.noticed)/2, 2*d.path.reordering.value+d.path.redundancy)))
}

// assess describes a missing packet to the repair policy.
func (d *deadlines) assess(sequence int64) repair.Loss {
	slot := d.window.at(sequence)
	h := &slot.hole
	if d.frames == nil {
		needed := d.orBlind(d.of(slot.timestamp, h), h)
		return repair.Loss{Needed: needed, Heals: needed, Tries: int(h.tries)}
	}
	damage := d.frames.Damage(sequence)
	needed := syncengine.Never
	if damage.Placed {
		needed = d.of(damage.Timestamp, h)
	}
	// With B frames, a later frame can be needed earlier.
	following := d.frames.From(sequence)
	for _, f := range following[:min(len(following), lookAheadFrames)] {
		needed = min(needed, d.of(f.Timestamp, h))
	}
	needed = d.orBlind(needed, h)
	loss := repair.Loss{Type: damage.Type, Needed: needed, Heals: needed, Tries: int(h.tries)}
	switch {
	case !d.frames.keyed: // there is no picture to heal, or no telling where its GOP ends
	case damage.Reach == repair.Open:
		loss.Heals = h.noticed.Add(longestHold)
	default:
		if last, ok := d.output.Deadline(damage.Until); ok {
			loss.Heals = min(last, h.noticed.Add(longestHold))
		}
	}
	if d.maxVideoHold > 0 {
		loss.Heals = min(loss.Heals, needed.Add(d.maxVideoHold))
		if d.path.roundTrip.Typical() == 0 && d.stats.Requested > unansweredRequests {
			loss.Heals = needed
		}
	}
	return loss
}

// nextPacketsNeeded returns the earliest deadline of the first packets after a hole.
func (d *deadlines) nextPacketsNeeded(sequence int64, h *hole) syncengine.Time {
	w, needed := d.window, syncengine.Never
	for seen := 0; sequence <= w.highest && seen < lookAheadPackets; sequence++ {
		if slot := w.at(sequence); slot.state != missing {
			needed = min(needed, d.of(slot.timestamp, h))
			seen++
		}
	}
	return d.orBlind(needed, h)
}

// of returns a timestamp's deadline, or Never if it has no believable one.
func (d *deadlines) of(timestamp uint32, h *hole) syncengine.Time {
	at, ok := d.output.Deadline(timestamp)
	if !ok || at < h.noticed.Add(-staleDeadline) || at > h.noticed.Add(longestHold) {
		return syncengine.Never
	}
	return at
}

// orBlind stands in for a missing deadline with time for reordering and a repair.
func (d *deadlines) orBlind(deadline syncengine.Time, h *hole) syncengine.Time {
	if deadline != syncengine.Never {
		return deadline
	}
	hold := max(leastBlindHold, 2*d.path.reordering.value) + d.path.redundancy
	if d.asks {
		hold = max(hold+d.path.roundTrip.Timeout(), d.path.repairTime())
	}
	return h.noticed.Add(min(hold, longestHold))
}
