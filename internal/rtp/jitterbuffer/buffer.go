package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	// A silence this long, which has already interrupted playout, is an outage.
	outageSilence = 400 * time.Millisecond
	// Deadlines move with the latency, so they are read again this often.
	pollEvery = 10 * time.Millisecond
	// They are also read again at each of so many packets after the first hole.
	repollAhead = 64
)

// buffer is the jitter buffer proper. It delivers the followed source's packets in
// order, and holds those behind a hole until it is filled or given up.
type buffer struct {
	*common
	source    *source
	window    *window
	store     *store
	frames    *frames // nil unless the track is video
	path      *path
	deadlines *deadlines
	reporter  *reporter
	probation *probation
	losses    *losses
	requester *requester

	releaseAt syncengine.Time
	next      media.Packet // gathers the flags of the next delivery
	payload   []byte
}

// restart begins the source's sequence, with all that is known of it.
func (b *buffer) restart(afterAnother bool) {
	b.window.restart(b.source.first)
	b.losses.restart()
	b.reporter.restart()
	if b.frames != nil {
		b.frames.restart()
	}
	b.next.Lost, b.next.LostDisposable, b.next.Restart = 0, false, afterAnother
}

// insert puts a packet in its slot, or delivers it.
func (b *buffer) insert(h header, payload []byte, sequence int64) {
	w, from := b.window, b.source
	if sequence < w.end && !w.isMissing(sequence) {
		b.losses.noteDuplicate(h, sequence)
		return
	}
	if sequence > w.highest+1 && b.wasOutage(h) || sequence-w.highest >= windowSize {
		b.skipTo(sequence)
	}
	for sequence-w.head >= windowSize {
		b.stats.Overflow++
		b.giveUp()
	}
	if sequence < w.end {
		h.resent = b.losses.noteFilled(h, sequence)
	} else {
		from.originals++
	}
	advances := sequence > w.highest
	if advances {
		b.advance(h, sequence)
	}
	from.confirmed = w.highest > from.first
	b.stats.Packets++
	b.stats.Bytes += uint64(len(payload))
	b.reporter.notePacket(len(payload))
	b.requester.earnCredit()
	if b.frames != nil && len(payload) > 0 {
		if b.frames.observe(h, payload, sequence); advances {
			b.requester.watchTail(h)
		}
	}

	for sequence > w.head && !b.store.fits(payload) {
		b.makeRoom()
	}
	if sequence == w.head {
		b.deliver(h, payload)
		b.drain()
	} else {
		b.hold(h, payload, sequence)
	}
	if w.head <= w.highest && (!advances || w.highest-w.head < repollAhead) {
		b.releaseAt = b.now
	}
}

// advance makes a packet the highest, and notes those that it skips as missing.
func (b *buffer) advance(h header, sequence int64) {
	w, before := b.window, b.source.newest
	isFirst := w.highest < b.source.first
	if isFirst {
		before = h
	}
	from, step := max(w.highest+1, w.head), int64(int32(h.timestamp-before.timestamp))
	for n := from; n < sequence; n++ {
		if n == w.end {
			w.grow()
		}
		slot := w.at(n)
		slot.timestamp = before.timestamp + uint32(step*(n-w.highest)/(sequence-w.highest))
		slot.hole.noticed, slot.hole.guessed = h.arrived, false
		b.requester.schedule(&slot.hole, n == from)
	}
	if from < sequence {
		b.path.noteGap(h.arrived.Sub(before.arrived))
	}
	if isFirst {
		b.path.beginPeriod(h.arrived)
	} else {
		b.path.noteAdvance(before, h, int(sequence-w.highest))
	}
	w.highest, b.source.newest, b.source.left = sequence, h, false
}

func (b *buffer) hold(h header, payload []byte, sequence int64) {
	w := b.window
	if sequence == w.end {
		w.grow()
	}
	if slot := w.at(sequence); b.frames.isDropped(sequence) {
		slot.state, slot.header = dropped, h
		b.stats.Overflow++
	} else {
		slot.state, slot.heldPacket = held, heldPacket{h, b.store.put(payload)}
	}
}

// makeRoom frees some of the store. While a repair may yet heal the GOP at the
// head, it drops a frame of that GOP, which is worthless without the repair.
// Otherwise it stops waiting, which loses nothing that has arrived.
func (b *buffer) makeRoom() {
	w := b.window
	if b.probation.count > 0 {
		b.probation.discardOldest()
		return
	}
	var victim *repair.Frame
	if b.frames != nil && b.asks && !w.at(w.head).hole.abandoned {
		victim = b.frames.victim(w.head, w.highest)
	}
	if victim == nil {
		b.stats.Overflow++
		b.giveUp()
		return
	}
	victim.Dropped = true
	for n := victim.First; n <= victim.Last && n < w.end; n++ {
		if slot := w.at(n); slot.state == held {
			b.store.take(slot.payload, nil)
			slot.state = dropped
			b.stats.Overflow++
		}
	}
}

func (b *buffer) wasOutage(h header) bool {
	newest := b.source.newest
	if h.arrived.Sub(newest.arrived) < max(outageSilence, 2*b.path.longestSilence()) {
		return false
	}
	deadline, ok := b.output.Deadline(newest.timestamp)
	return !ok || b.now.Sub(deadline) > outageSilence/2 || deadline.Sub(b.now) > longestHold
}

// skipTo gives up everything before a sequence number, without asking for it and
// without taking it for the path's usual loss.
func (b *buffer) skipTo(sequence int64) {
	w := b.window
	b.flush()
	b.noteLost(int(sequence-w.head), false)
	for w.head < sequence {
		w.step(0)
	}
	w.highest = sequence - 1
	b.wantKeyframe()
}

// flush delivers all that is held.
func (b *buffer) flush() {
	w := b.window
	for w.head <= w.highest && b.source.known {
		b.giveUp()
	}
	w.end, b.requester.tailAt = w.head, syncengine.Never
}

// release gives up the holes at the head whose time has come.
func (b *buffer) release() {
	w := b.window
	var until syncengine.Time
	for known := false; w.head <= w.highest; {
		if !known {
			until = b.deadlines.holdUntil(w.head)
		}
		if until > b.now {
			b.releaseAt = min(until, b.now.Add(pollEvery))
			return
		}
		next := w.head + 1
		b.giveUp()
		known = b.frames == nil && w.head == next // a run of sound goes as one
	}
	b.releaseAt = syncengine.Never
}

// giveUp passes the hole at the head, and delivers what waited for it.
func (b *buffer) giveUp() {
	damage := b.frames.damage(b.window.head)
	b.losses.noteGivenUp(b.window.head)
	b.noteLost(1, damage.Type == repair.Disposable)
	if damage.Type != repair.Disposable && damage.Reach != repair.Certain {
		b.wantKeyframe()
	}
	b.window.step(0)
	b.drain()
}

// wantKeyframe asks for one after a reference is given up, where that is on offer.
func (b *buffer) wantKeyframe() {
	if b.frames != nil && b.track.PLI && b.policy != repair.Off {
		b.reporter.requestKeyframe()
	}
}

func (b *buffer) noteLost(count int, disposable bool) {
	b.next.LostDisposable = disposable && (b.next.Lost == 0 || b.next.LostDisposable)
	b.next.Lost += count
	b.stats.Lost += uint64(count)
}

// drain delivers up to the next hole.
func (b *buffer) drain() {
	for w := b.window; w.head < w.end; {
		switch slot := w.at(w.head); slot.state {
		case missing:
			return
		case held:
			b.deliver(slot.header, b.store.take(slot.payload, b.payload))
		case dropped:
			b.noteLost(1, b.frames.damage(w.head).Type == repair.Disposable)
			w.step(fingerprint(slot.timestamp))
		}
	}
}

// deliver hands on the packet at the head. One with no payload only keeps the
// sequence going, so its flags pass to the next.
func (b *buffer) deliver(h header, payload []byte) {
	b.window.step(fingerprint(h.timestamp))
	if b.frames != nil {
		b.frames.Forget(b.window.head)
	}
	if len(payload) == 0 {
		return
	}
	p := &b.next
	p.Payload, p.SSRC, p.Timestamp, p.Sequence, p.Marker = payload, h.ssrc, h.timestamp, h.sequence, h.marker
	p.Arrived, p.SendOffset, p.HasSendOffset, p.Repaired = h.arrived, h.sendOffset, h.hasSendOffset, h.resent
	b.output.Packet(p)
	*p = media.Packet{}
	b.source.delivered = true
}
