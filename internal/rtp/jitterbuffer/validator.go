package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/seamless"
)

const (
	// One packet may jump this far ahead with no other to confirm it.
	shortJump = 32
	// A jump this long may be loss at any packet rate, as when a keyframe overflows a queue.
	longJump = 512
)

// validator decides which packets belong to the followed source, after RFC 3550, appendix A.1.
type validator struct {
	*common
	source    *source
	window    *window
	store     *store
	path      *path
	probation *probation
	losses    *losses
	buffer    *buffer

	// jump is a packet far ahead, which waits for a second to confirm it.
	jump        heldPacket
	jumpPending bool
	jumpedFrom  int64 // the highest when it came

	payload []byte // of a packet that leaves the store for the buffer
}

// admit takes a packet of the track's payload type.
func (v *validator) admit(h header, payload []byte) {
	switch {
	case v.source.is(h.ssrc):
		v.passOtherType(h)
		v.admitFollowed(h, payload)
	case v.rist && v.source.known && h.ssrc == v.source.ssrc|1:
		v.admitResend(h, payload)
	default:
		v.probation.add(h, payload)
	}
}

// admitFollowed takes a packet that has the followed SSRC.
func (v *validator) admitFollowed(h header, payload []byte) {
	w := v.window
	sequence := w.extend(h.sequence)
	jump, silence := sequence-w.highest, h.arrived.Sub(v.source.newest.arrived)
	explained := int64(2 * v.path.packetRate * silence.Seconds())
	switch {
	case sequence < w.head:
		v.admitOld(h, payload, sequence)
	case sequence < w.end || jump <= v.path.trustedJump() || v.path.merged && jump < seamless.Window && v.source.onTimeline(h, time.Second):
		v.buffer.insert(h, payload, sequence)
		v.settleJump()
	case jump > longJump+explained || !v.source.onTimeline(h, timestampSlack):
		v.probation.add(h, payload)
	case jump <= explained:
		v.buffer.insert(h, payload, sequence)
	case v.jumpPending && v.jumpedFrom == w.highest && v.jump.sequence != h.sequence:
		v.acceptJump()
		v.buffer.insert(h, payload, sequence)
	default:
		v.dropJump()
		if v.store.fits(payload) {
			v.jump, v.jumpPending, v.jumpedFrom = heldPacket{h, v.store.put(payload)}, true, w.highest
		}
	}
}

// admitOld takes a packet from before the head: a duplicate, a late one, or the
// start of a new sequence.
func (v *validator) admitOld(h header, payload []byte, sequence int64) {
	known := v.window.fingerprintOf(sequence)
	switch {
	case v.window.head-sequence > windowSize:
	case *known == fingerprint(h.timestamp):
		v.losses.noteDuplicate(h, sequence)
		return
	case *known == 0 && v.source.nearNewest(h):
		*known = fingerprint(h.timestamp)
		v.losses.noteLate(h, sequence)
		return
	}
	if h.resent {
		v.stats.Foreign++
	} else {
		v.probation.add(h, payload)
	}
}

// admitResend takes an RTX or RIST resend. Only an answer to a request can
// introduce its SSRC, and it never moves the window.
func (v *validator) admitResend(h header, payload []byte) {
	w, from := v.window, v.source
	sequence := w.extend(h.sequence)
	if !from.known || sequence >= w.end {
		v.stats.Foreign++
		return
	}
	if !from.rtxKnown || from.rtxSSRC != h.ssrc {
		asked := v.losses.outcome(sequence) != nil || w.isMissing(sequence)
		if !asked || !from.nearNewest(h) {
			v.stats.Foreign++
			return
		}
		from.rtxKnown, from.rtxSSRC = true, h.ssrc
	}
	h.ssrc, h.resent = from.ssrc, true
	v.admitFollowed(h, payload)
}

// admitOtherType takes note of a packet such as comfort noise or a telephone
// event, which shares the sequence and must not read as a loss. It claims its
// number only once the track's own packets have passed it.
func (v *validator) admitOtherType(h header) {
	w, from := v.window, v.source
	v.stats.Foreign++
	switch sequence := w.extend(h.sequence); {
	case !from.is(h.ssrc):
	case sequence == max(w.highest, from.otherTypeTo)+1 && sequence-w.highest < longJump:
		from.otherTypeTo = sequence
	case sequence >= w.head && sequence < w.highest:
		v.buffer.insert(h, nil, sequence)
	}
}

// passOtherType steps over such packets, if h comes after them.
func (v *validator) passOtherType(h header) {
	w, to := v.window, v.source.otherTypeTo
	if to <= w.highest {
		return
	}
	if after := w.extend(h.sequence) - to; after < 1 || after > shortJump {
		return
	}
	for blank := v.source.newest; w.highest < to; {
		blank.sequence++
		v.buffer.insert(blank, nil, w.highest+1)
	}
}

// settleJump accepts the pending jump once the sequence comes near it.
func (v *validator) settleJump() {
	switch {
	case !v.jumpPending:
	case v.now.Sub(v.jump.arrived) > longestReordering:
		v.dropJump()
	case v.window.extend(v.jump.sequence) <= v.window.highest+1:
		v.acceptJump()
	}
}

func (v *validator) acceptJump() {
	v.jumpPending = false
	v.insertHeld(v.jump)
}

func (v *validator) dropJump() {
	if v.jumpPending {
		v.jumpPending = false
		v.store.take(v.jump.payload, nil)
		v.stats.Foreign++
	}
}

func (v *validator) insertHeld(p heldPacket) {
	v.buffer.insert(p.header, v.store.take(p.payload, v.payload), v.window.extend(p.sequence))
}

// followSuccessor switches to the source that has passed probation, from the earliest of its packets.
func (v *validator) followSuccessor() {
	old, next := *v.source, v.probation.promote()
	v.dropJump()
	v.buffer.flush()

	first := v.probation.earliest(&next)
	*v.source = source{
		known: true, ssrc: next.ssrc, clockRate: v.track.ClockRate, first: int64(first), otherTypeTo: -1,
		newest: header{arrived: v.now, sequence: first - 1},
	}
	if old.is(next.ssrc) {
		v.source.extended, v.source.state, v.source.stateHeard = old.extended, old.state, old.stateHeard
	}
	if old.confirmed {
		v.stats.Restarts++
	}
	v.buffer.restart(old.known)
	for p, ok := v.probation.take(&next); ok; p, ok = v.probation.take(&next) {
		v.insertHeld(p)
	}
}
