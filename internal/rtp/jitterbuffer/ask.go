package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	// Each packet that arrives earns one request, so requests cannot swamp a path.
	firstCredit, mostCredit = 64, 2048
	batchSize               = 256
	// A hole that is not asked for is weighed again this often.
	reconsiderEvery = 40 * time.Millisecond
	// A round trip this old is measured again.
	probeEvery = 2 * time.Second
	// The last request that can be in time goes out twice, this far apart.
	repeatAfter = 2 * time.Millisecond
	// A presumed tail may never have been sent, so it is asked for only so often.
	guessTries = 2
	// Neighbours' requests stand in for ours only so often, in case they are false.
	mostOverheard                   = 3
	leastRandomWait, mostRandomWait = 10 * time.Millisecond, 40 * time.Millisecond
)

// hole is the state of a missing packet.
type hole struct {
	noticed, due          syncengine.Time
	firstAsked, lastAsked syncengine.Time
	jitter                time.Duration // the random wait before each request
	tries, overheard      uint8         // tries includes overheard
	guessed               bool          // no later packet has shown that it was sent
	abandoned             bool          // no request is out, and none is planned
	repeated, flagged     bool
}

// batch collects the sequence numbers for one NACK.
type batch struct {
	sequences [batchSize]uint16
	count     int
}

func (b *batch) add(sequence int64) {
	b.sequences[b.count] = uint16(sequence)
	b.count++
}

// requests is the state of asking that outlives single holes.
type requests struct {
	credit     int
	plain, per batch
	perType    repair.FrameType
	probed     syncengine.Time
	runJitter  time.Duration
	outcomes   [outcomeCount]outcome
}

func (r *requests) restart() { clear(r.outcomes[:]) }

// jitter returns a hole's random wait, which a run of holes shares. Only
// multicast has one: it lets one receiver's NACK stand for its neighbours'.
func (r *requests) jitter(s *Stream, startsRun bool) time.Duration {
	if s.multicast && startsRun {
		r.runJitter = time.Duration(s.random.Int64N(int64(s.randomWait())))
	}
	return r.runJitter
}

func (s *Stream) randomWait() time.Duration {
	return min(max(s.path.roundTrip.Typical(), leastRandomWait), mostRandomWait)
}

// ask weighs every hole that is due, and sends the requests.
func (s *Stream) ask() {
	w, r := &s.window, &s.requests
	s.askAt = syncengine.Never
	for n := w.head; n < w.end; n++ {
		slot := w.at(n)
		if slot.state != missing {
			continue
		}
		if slot.hole.due <= s.now {
			s.weigh(n, &slot.hole)
		}
		s.askAt = min(s.askAt, slot.hole.due)
		if r.plain.count == batchSize || r.per.count == batchSize {
			s.sendRequests()
		}
	}
	s.sendRequests()
}

// weigh decides about one hole, and sets when to weigh it again.
func (s *Stream) weigh(sequence int64, h *hole) {
	r, trip := &s.requests, &s.path.roundTrip
	loss := s.assess(sequence)
	if first := s.firstRequestAt(h, loss); h.tries == 0 && first > s.now {
		h.due = first
		return
	}
	verdict := s.policy.Decide(loss, s.now, trip.Typical(), s.path.congested())
	if verdict == repair.Hopeless && h.tries == 0 && s.needsProbe() {
		verdict, r.probed = repair.Ask, s.now
	}
	h.due, h.abandoned = s.now.Add(reconsiderEvery), verdict != repair.Ask
	switch {
	case h.guessed && (h.tries >= guessTries || verdict != repair.Ask):
		h.due = syncengine.Never
	case verdict == repair.Hopeless:
		s.flag(sequence, h, loss.Type)
	case verdict == repair.Ask && r.credit > 0:
		r.credit--
		r.plain.add(sequence)
		s.noteAsked(h, loss)
	}
	if h.abandoned {
		s.releaseAt = s.now
	}
}

// needsProbe reports whether a hopeless request is worth sending to measure the
// round trip, without which the latency would never rise to make room for repair.
func (s *Stream) needsProbe() bool {
	since := s.now.Sub(max(s.requests.probed, s.path.measured))
	return since > probeEvery || since > s.path.roundTrip.Timeout() && s.path.roundTrip.Typical() == 0
}

// firstRequestAt leaves time for a packet that is only out of order. On a path
// that does lose packets, that is at most half of the time there is.
func (s *Stream) firstRequestAt(h *hole, loss repair.Loss) syncengine.Time {
	if h.guessed {
		return h.noticed.Add(s.path.frameGap.value + h.jitter)
	}
	wait := s.path.reorderWait()
	if s.RepairTime() > 0 {
		wait = max(min(wait, loss.Needed.Sub(h.noticed)/2), 0)
	}
	return h.noticed.Add(wait + h.jitter)
}

func (s *Stream) noteAsked(h *hole, loss repair.Loss) {
	trip := &s.path.roundTrip
	if h.tries == 0 {
		h.firstAsked = s.now
	}
	h.tries, h.lastAsked = min(h.tries, 254)+1, s.now
	left := loss.Needed.Sub(s.now)
	h.due = s.now.Add(trip.RetryAfter(int(h.tries), left) + h.jitter)
	lastChance := left >= trip.Typical()+repeatAfter && left < trip.Typical()+trip.Timeout()
	if lastChance && h.tries > 1 && !h.repeated && trip.Typical() > 0 && !s.multicast {
		h.due, h.repeated = s.now.Add(repeatAfter), true
	}
}

// flag sends a hopeless reference's request with the PER flag, once. A relay
// that has the packet still resends it, but fetches nothing.
func (s *Stream) flag(sequence int64, h *hole, frameType repair.FrameType) {
	r := &s.requests
	if h.flagged || !s.sender.ours || s.pictures == nil || frameType == repair.Disposable || s.policy == repair.InTime || r.credit == 0 {
		return
	}
	if r.per.count > 0 && r.perType != frameType {
		s.sendRequests()
	}
	r.credit--
	h.flagged, r.perType = true, frameType
	r.per.add(sequence)
}

func (s *Stream) sendRequests() {
	r, f := &s.requests, &s.feedback
	if plain := &r.plain; plain.count > 0 {
		f.send(packet.AppendNACK(f.begin(), f.ssrc, s.sender.ssrc, plain.sequences[:plain.count]))
	}
	if per := &r.per; per.count > 0 {
		f.send(packet.AppendPER(f.begin(s.reception()), f.ssrc, s.sender.ssrc, r.perType, per.sequences[:per.count]))
	}
	s.stats.Requested += uint64(r.plain.count + r.per.count)
	r.plain.count, r.per.count = 0, 0
}

// overhear lets a neighbour's NACK stand for ours.
func (s *Stream) overhear(nack packet.NACK) {
	w, trip, budget := &s.window, &s.path.roundTrip, 17*batchSize
	for sequence := range nack.Sequences {
		if budget--; budget < 0 {
			return
		}
		n := w.extend(sequence)
		if n < w.head || n >= w.end || w.at(n).state != missing {
			continue
		}
		h := &w.at(n).hole
		if h.overheard < mostOverheard && (h.tries == 0 || s.now.Sub(h.lastAsked) > trip.Timeout()/2) {
			if h.tries == 0 {
				h.firstAsked = s.now
			}
			h.tries, h.overheard, h.lastAsked = min(h.tries, 254)+1, h.overheard+1, s.now
			h.due = s.now.Add(trip.Timeout() + h.jitter)
		}
	}
}
