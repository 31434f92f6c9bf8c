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
	mostOverheard = 3
	// On a path that loses nothing, a frame's tail is presumed lost only after this.
	calmTailWait = 100 * time.Millisecond
	longestTail  = 64 // packets presumed lost at once
)

// batch collects the sequence numbers for one NACK.
type batch struct {
	sequences [batchSize]uint16
	count     int
}

func (b *batch) add(sequence int64) {
	b.sequences[b.count] = uint16(sequence)
	b.count++
}

// requester decides when to ask for each missing packet, and sends the NACKs.
type requester struct {
	*common
	source    *source
	window    *window
	frames    *frames // nil unless the track is video
	path      *path
	deadlines *deadlines
	reporter  *reporter

	askAt, tailAt syncengine.Time
	credit        int
	plain, per    batch
	perType       repair.FrameType
	probed        syncengine.Time
	runDither     time.Duration
}

func (r *requester) earnCredit() { r.credit = min(r.credit+1, mostCredit) }

// schedule plans the first request for a hole that has just been noticed.
func (r *requester) schedule(h *hole, startsRun bool) {
	due := syncengine.Never
	if r.asks {
		due = r.now
	}
	if h.tries == 0 || h.due == syncengine.Never {
		h.due, h.dither = due, r.dither(startsRun)
	}
	r.askAt = min(r.askAt, due)
}

// dither returns a hole's random wait, which a run of holes shares. Only multicast
// has one: it lets one receiver's NACK stand for its neighbours' (RFC 4585, section 3.5.2).
func (r *requester) dither(startsRun bool) time.Duration {
	if r.multicast && startsRun {
		r.runDither = time.Duration(r.random.Int64N(int64(r.path.longestDither())))
	}
	return r.runDither
}

// watchTail takes the highest video packet, and times the wait for the rest of its frame.
func (r *requester) watchTail(h header) {
	if r.tailAt = syncengine.Never; r.asks && !h.marker {
		wait := r.path.frameGap.value*5/4 + 2*time.Millisecond
		if r.path.allowance.Value() == 0 {
			wait = max(wait, calmTailWait)
		}
		r.tailAt = h.arrived.Add(wait)
	}
}

// presumeTailLost opens holes for the rest of a frame that has stopped arriving,
// rather than wait for the next frame to reveal them.
func (r *requester) presumeTailLost() {
	w := r.window
	r.tailAt = syncengine.Never
	last := w.highest + int64(min(r.frames.Owed(w.highest), longestTail))
	for w.end <= last && w.end-w.head < windowSize {
		dither := r.dither(w.end == w.highest+1)
		w.grow().hole = hole{noticed: r.source.newest.arrived, due: r.now, guessed: true, dither: dither}
		r.askAt = r.now
	}
}

// ask weighs every hole that is due, and sends the requests. It reports whether it abandoned any.
func (r *requester) ask() (abandoned bool) {
	w := r.window
	r.askAt = syncengine.Never
	for n := w.head; n < w.end; n++ {
		slot := w.at(n)
		if slot.state != missing {
			continue
		}
		if slot.hole.due <= r.now {
			r.weigh(n, &slot.hole)
			abandoned = abandoned || slot.hole.abandoned
		}
		r.askAt = min(r.askAt, slot.hole.due)
		if r.plain.count == batchSize || r.per.count == batchSize {
			r.send()
		}
	}
	r.send()
	return abandoned
}

// weigh decides about one hole, and sets when to weigh it again.
func (r *requester) weigh(sequence int64, h *hole) {
	trip := &r.path.roundTrip
	loss := r.deadlines.assess(sequence)
	if first := r.firstRequestAt(h, loss); h.tries == 0 && first > r.now {
		h.due = first
		return
	}
	verdict := r.policy.Decide(loss, r.now, trip.Typical(), r.path.congested())
	if verdict == repair.Hopeless && h.tries == 0 && r.needsProbe() {
		verdict, r.probed = repair.Ask, r.now
	}
	h.due, h.abandoned = r.now.Add(reconsiderEvery), verdict != repair.Ask
	switch {
	case h.guessed && (h.tries >= guessTries || verdict != repair.Ask):
		h.due = syncengine.Never
	case verdict == repair.Hopeless:
		r.flag(sequence, h, loss.Type)
	case verdict == repair.Ask && r.credit > 0:
		r.credit--
		r.plain.add(sequence)
		r.noteAsked(h, loss)
	}
}

// needsProbe reports whether a hopeless request is worth sending to measure the
// round trip, without which the latency would never rise to make room for repair.
func (r *requester) needsProbe() bool {
	since := r.now.Sub(max(r.probed, r.path.measured))
	return since > probeEvery || since > r.path.roundTrip.Timeout() && r.path.roundTrip.Typical() == 0
}

// firstRequestAt leaves time for a packet that is only out of order, or that FEC or a
// second path will replace. On a path that does lose packets, that is at most half of the time there is.
func (r *requester) firstRequestAt(h *hole, loss repair.Loss) syncengine.Time {
	if h.guessed {
		return h.noticed.Add(r.path.frameGap.value + h.dither)
	}
	wait := max(r.path.reorderWait(), r.path.redundancy)
	if r.path.repairTime() > 0 {
		wait = max(min(wait, loss.Needed.Sub(h.noticed)/2), 0)
	}
	return h.noticed.Add(wait + h.dither)
}

func (r *requester) noteAsked(h *hole, loss repair.Loss) {
	trip := &r.path.roundTrip
	if h.tries == 0 {
		h.firstAsked = r.now
	}
	h.tries, h.lastAsked = min(h.tries, 254)+1, r.now
	left := loss.Needed.Sub(r.now)
	h.due = r.now.Add(trip.RetryAfter(int(h.tries), left) + h.dither)
	lastChance := left >= trip.Typical()+repeatAfter && left < trip.Typical()+trip.Timeout()
	if lastChance && h.tries > 1 && !h.repeated && trip.Typical() > 0 && !r.multicast {
		h.due, h.repeated = r.now.Add(repeatAfter), true
	}
}

// flag sends a hopeless reference's request with the PER flag, once. A relay
// that has the packet still resends it, but fetches nothing.
func (r *requester) flag(sequence int64, h *hole, frameType repair.FrameType) {
	if h.flagged || !r.source.extended || r.frames == nil || frameType == repair.Disposable || r.policy == repair.InTime || r.credit == 0 {
		return
	}
	if r.per.count > 0 && r.perType != frameType {
		r.send()
	}
	r.credit--
	h.flagged, r.perType = true, frameType
	r.per.add(sequence)
}

func (r *requester) send() {
	f := r.reporter
	if plain := &r.plain; plain.count > 0 {
		f.send(packet.AppendNACK(f.begin(), f.ssrc, r.source.ssrc, plain.sequences[:plain.count]))
	}
	if per := &r.per; per.count > 0 {
		f.send(packet.AppendPER(f.begin(f.reception()), f.ssrc, r.source.ssrc, r.perType, per.sequences[:per.count]))
	}
	r.stats.Requested += uint64(r.plain.count + r.per.count)
	r.plain.count, r.per.count = 0, 0
}

// overhear lets a neighbour's NACK stand for ours.
func (r *requester) overhear(nack packet.NACK) {
	w, trip, budget := r.window, &r.path.roundTrip, 17*batchSize
	for sequence := range nack.Sequences {
		if budget--; budget < 0 {
			return
		}
		n := w.extend(sequence)
		if !w.isMissing(n) {
			continue
		}
		h := &w.at(n).hole
		if h.overheard < mostOverheard && (h.tries == 0 || r.now.Sub(h.lastAsked) > trip.Timeout()/2) {
			if h.tries == 0 {
				h.firstAsked = r.now
			}
			h.tries, h.overheard, h.lastAsked = min(h.tries, 254)+1, h.overheard+1, r.now
			h.due = r.now.Add(trip.Timeout() + h.dither)
		}
	}
}
