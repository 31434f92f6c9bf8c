package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	// Nothing waits longer than this, whatever its timestamp says.
	longestHold = 6 * time.Second
	// A deadline this long before its hole was noticed is taken for garbage.
	staleDeadline = time.Second
	// Deadlines move with the latency, so they are read again this often.
	pollEvery = 10 * time.Millisecond
	// They are also read again at each of so many packets after the first hole.
	repollAhead = 64
	// The earliest deadline is sought among so many frames or audio packets after a hole.
	lookAheadFrames, lookAheadPackets = 8, 3
	// A hole waits at least this long while there is no deadline.
	leastBlindHold = 30 * time.Millisecond
)

// release gives up the holes at the head whose time has come.
func (s *Stream) release() {
	w := &s.window
	var until syncengine.Time
	for known := false; w.head <= w.highest; {
		if !known {
			until = s.holdUntil(w.head)
		}
		if until > s.now {
			s.releaseAt = min(until, s.now.Add(pollEvery))
			return
		}
		next := w.head + 1
		s.giveUp()
		known = s.pictures == nil && w.head == next // a run of sound goes as one
	}
	s.releaseAt = syncengine.Never
}

// holdUntil returns when a hole is given up.
func (s *Stream) holdUntil(sequence int64) syncengine.Time {
	h := &s.window.at(sequence).hole
	if s.pictures == nil {
		return s.nextPacketsNeeded(sequence, h)
	}
	loss := s.assess(sequence)
	if s.asks && !h.abandoned {
		return s.policy.HoldUntil(loss)
	}
	// A reference that is merely out of order still heals its GOP.
	return max(loss.Needed, min(loss.Heals, h.noticed.Add(2*s.path.reordering.value)))
}

// assess works out how long a missing packet is of use.
func (s *Stream) assess(sequence int64) repair.Loss {
	slot := s.window.at(sequence)
	h := &slot.hole
	if s.pictures == nil {
		needed := s.orBlind(s.deadline(slot.timestamp, h), h)
		return repair.Loss{Needed: needed, Heals: needed, Tries: int(h.tries)}
	}
	damage := s.pictures.Damage(sequence)
	needed := syncengine.Never
	if damage.Placed {
		needed = s.deadline(damage.Timestamp, h)
	}
	// With B frames, a later frame can be needed earlier.
	following := s.pictures.From(sequence)
	for _, f := range following[:min(len(following), lookAheadFrames)] {
		needed = min(needed, s.deadline(f.Timestamp, h))
	}
	loss := repair.Loss{Type: damage.Type, Needed: s.orBlind(needed, h), Tries: int(h.tries)}
	switch {
	case !s.pictures.keyed: // there is no picture to heal, or no telling where its GOP ends
		loss.Heals = loss.Needed
	case damage.Reach == repair.Open:
		loss.Heals = h.noticed.Add(longestHold)
	default:
		loss.Heals = loss.Needed
		if last, ok := s.output.Deadline(damage.Until); ok {
			loss.Heals = min(last, h.noticed.Add(longestHold))
		}
	}
	if s.maxVideoHold > 0 {
		loss.Heals = min(loss.Heals, loss.Needed.Add(s.maxVideoHold))
	}
	return loss
}

// nextPacketsNeeded returns the earliest deadline of the first packets after a hole.
func (s *Stream) nextPacketsNeeded(sequence int64, h *hole) syncengine.Time {
	w, needed := &s.window, syncengine.Never
	for seen := 0; sequence <= w.highest && seen < lookAheadPackets; sequence++ {
		if slot := w.at(sequence); slot.state != missing {
			needed = min(needed, s.deadline(slot.timestamp, h))
			seen++
		}
	}
	return s.orBlind(needed, h)
}

// deadline returns Never for a timestamp that has no believable deadline.
func (s *Stream) deadline(timestamp uint32, h *hole) syncengine.Time {
	at, ok := s.output.Deadline(timestamp)
	if !ok || at < h.noticed.Add(-staleDeadline) || at > h.noticed.Add(longestHold) {
		return syncengine.Never
	}
	return at
}

// orBlind stands in for a missing deadline with time for reordering and a repair.
func (s *Stream) orBlind(deadline syncengine.Time, h *hole) syncengine.Time {
	if deadline != syncengine.Never {
		return deadline
	}
	hold := max(leastBlindHold, 2*s.path.reordering.value)
	if s.asks {
		hold = max(hold+s.path.roundTrip.Timeout(), s.RepairTime())
	}
	return h.noticed.Add(min(hold, longestHold))
}
