package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// A silence this long, which has already interrupted playout, is an outage.
const outageSilence = 400 * time.Millisecond

// place puts a packet of the followed sequence in its slot, or delivers it.
func (s *Stream) place(h header, payload []byte, sequence int64) {
	w := &s.window
	if sequence < w.head || sequence < w.end && w.at(sequence).state != missing {
		s.noteDuplicate(h, sequence)
		return
	}
	if sequence > w.highest+1 && s.wasOutage(h) || sequence-w.highest >= windowSize {
		s.skipTo(sequence)
	}
	for sequence-w.head >= windowSize {
		s.stats.Overflow++
		s.giveUp()
	}
	if sequence < w.end {
		h.resent = s.noteFilled(h, sequence)
	} else {
		s.feedback.originals++
	}
	advances := sequence > w.highest
	if advances {
		s.openHoles(h, sequence)
		s.path.noteAdvance(s, h, sequence)
		w.highest, s.sender.newest, s.sender.left = sequence, h, false
	}
	s.count(payload)
	s.observe(h, payload, sequence, advances)

	for sequence > w.head && !s.store.fits(payload) {
		s.makeRoom()
	}
	if sequence == w.head {
		s.deliver(h, payload)
		s.drain()
	} else {
		s.hold(h, payload, sequence)
	}
	if w.head <= w.highest && (!advances || w.highest-w.head < repollAhead) {
		s.releaseAt = s.now
	}
}

func (s *Stream) count(payload []byte) {
	s.stats.Packets++
	s.stats.Bytes += uint64(len(payload))
	s.feedback.bytes += len(payload) + packet.RTPHeaderBytes
	s.requests.credit = min(s.requests.credit+1, mostCredit)
	s.sender.confirmed = s.window.highest > s.sender.first
	if s.sender.confirmed && s.feedback.due == syncengine.Never {
		s.feedback.reportBy(s.now)
	}
}

func (s *Stream) hold(h header, payload []byte, sequence int64) {
	w := &s.window
	if sequence == w.end {
		w.grow()
	}
	if slot := w.at(sequence); s.inDroppedFrame(sequence) {
		slot.state, slot.header = shed, h
		s.stats.Overflow++
	} else {
		slot.state, slot.parcel = held, parcel{h, s.store.put(payload)}
	}
}

// openHoles notes the packets between the highest and a new one as missing.
func (s *Stream) openHoles(h header, sequence int64) {
	w, before := &s.window, s.sender.newest
	if w.highest < s.sender.first {
		before = h
	}
	from := max(w.highest+1, w.head)
	if from >= sequence {
		return
	}
	due := syncengine.Never
	if s.asks {
		due = s.now
	}
	step := int64(int32(h.timestamp - before.timestamp))
	for n := from; n < sequence; n++ {
		if n == w.end {
			w.grow()
		}
		slot := w.at(n)
		slot.timestamp = before.timestamp + uint32(step*(n-w.highest)/(sequence-w.highest))
		slot.hole.noticed, slot.hole.guessed = h.arrived, false
		if slot.hole.tries == 0 || slot.hole.due == syncengine.Never {
			slot.hole.due, slot.hole.jitter = due, s.requests.jitter(s, n == from)
		}
	}
	s.askAt = min(s.askAt, due)
	s.path.noteGap(h.arrived.Sub(before.arrived))
}

func (s *Stream) wasOutage(h header) bool {
	if h.arrived.Sub(s.sender.newest.arrived) < max(outageSilence, 2*s.patience()) {
		return false
	}
	deadline, ok := s.output.Deadline(s.sender.newest.timestamp)
	return !ok || s.now.Sub(deadline) > outageSilence/2 || deadline.Sub(s.now) > longestHold
}

// skipTo gives up everything before a sequence number, without asking for it and
// without taking it for the path's usual loss.
func (s *Stream) skipTo(sequence int64) {
	w := &s.window
	s.flushWindow()
	s.noteLost(int(sequence-w.head), false)
	for w.head < sequence {
		w.step(0)
	}
	w.highest = sequence - 1
	s.wantKeyframe()
}

// flushWindow delivers all that is held.
func (s *Stream) flushWindow() {
	w := &s.window
	for w.head <= w.highest && s.sender.known {
		s.giveUp()
	}
	w.end, s.tailAt = w.head, syncengine.Never
}

// giveUp passes the hole at the head, and delivers what waited for it.
func (s *Stream) giveUp() {
	w := &s.window
	damage := s.damage(w.head)
	s.noteGivenUp(w.head)
	s.noteLost(1, damage.Type == repair.Disposable)
	if damage.Type != repair.Disposable && damage.Reach != repair.Certain {
		s.wantKeyframe()
	}
	w.step(0)
	s.drain()
}

func (s *Stream) noteLost(count int, disposable bool) {
	s.next.LostDisposable = disposable && (s.next.Lost == 0 || s.next.LostDisposable)
	s.next.Lost += count
	s.stats.Lost += uint64(count)
}

// drain delivers up to the next hole.
func (s *Stream) drain() {
	for w := &s.window; w.head < w.end; {
		switch slot := w.at(w.head); slot.state {
		case missing:
			return
		case held:
			s.deliver(slot.header, s.store.take(slot.payload, s.lent[:]))
		case shed:
			s.noteLost(1, s.damage(w.head).Type == repair.Disposable)
			w.step(fingerprint(slot.timestamp))
		}
	}
}

// deliver hands on the packet at the head. One with no payload only keeps the
// sequence going, so its flags pass to the next.
func (s *Stream) deliver(h header, payload []byte) {
	s.window.step(fingerprint(h.timestamp))
	if s.pictures != nil {
		s.pictures.Forget(s.window.head)
	}
	if len(payload) == 0 {
		return
	}
	p := &s.next
	p.Payload, p.SSRC, p.Timestamp, p.Sequence, p.Marker = payload, h.ssrc, h.timestamp, h.sequence, h.marker
	p.Arrived, p.SendOffset, p.HasSendOffset, p.Repaired = h.arrived, h.sendOffset, h.hasSendOffset, h.resent
	s.output.Packet(p)
	*p = media.Packet{}
	s.sender.delivered = true
}
