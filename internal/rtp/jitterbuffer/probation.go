package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	candidateBits = 10
	queueSize     = 1024
	// Two sources that are both heard for this long are concurrent, and not a handover.
	handover = 60 * time.Millisecond
	// A concurrent source is followed only after so long a silence of the present one.
	concurrentSilence = 500 * time.Millisecond
	// A candidate that is silent for this long starts afresh.
	candidateMemory = 300 * time.Millisecond
)

// candidate is a run of packets that may be a new source, or a new sequence.
type candidate struct {
	ssrc         uint32
	sequence     uint16 // of its latest packet
	run          int32
	since, heard syncengine.Time
	continues    bool // its timestamps or numbers carry on from the followed source's
	concurrent   bool
	startWait    time.Duration // for earlier packets that are out of order, if it is the first source
}

func (c *candidate) owns(p *heldPacket) bool {
	return !c.concurrent && p.ssrc == c.ssrc && p.arrived >= c.since && p.sequence-c.sequence+longJump+queueSize <= 2*longJump+queueSize
}

// probation keeps packets of an unknown SSRC or sequence until they prove to be a source.
// Junk only ever makes runs of one, and cannot push out a longer run.
type probation struct {
	*common
	source *source
	store  *store
	path   *path

	candidates [1 << candidateBits]candidate
	successor  *candidate // the run that is followed if the present source is silent

	// The queue keeps their latest packets, so that a switch loses none.
	queue        [queueSize]heldPacket
	first, count int
	chunks       int32
}

func (p *probation) candidate(ssrc uint32) *candidate {
	return &p.candidates[ssrc*0x9E3779B1>>(32-candidateBits)]
}

// add takes a packet that does not belong to the followed sequence.
func (p *probation) add(h header, payload []byte) {
	if p.rist && h.ssrc&1 != 0 { // a resend for some other receiver
		p.stats.Foreign++
		return
	}
	c := p.note(h)
	if c == nil || c.concurrent {
		p.stats.Foreign++
		return
	}
	p.enqueue(h, payload)
	if p.source.known {
		return
	}
	if wait := startWait(p.track, payload); c.run == 1 {
		c.startWait = wait
	} else {
		c.startWait = min(c.startWait, max(wait, firstFrameWait))
	}
	if p.stats.Malformed+p.stats.Foreign == 0 && p.count == 1 && c.startWait == 0 && !srtp.MayBeCiphertext(p.track, payload) {
		p.successor = c // nothing suggests junk, so the very first packet plays at once
	}
}

// note adds a packet to its run, and returns that unless it has no room.
func (p *probation) note(h header) *candidate {
	from, silence := p.source, p.path.longestSilence()
	// Under the followed SSRC a stray number is likely damage, so it takes more proof.
	reach, proof := int16(longJump), int32(2)
	if from.is(h.ssrc) {
		reach, proof = shortJump/2, 3
	}
	c := p.candidate(h.ssrc)
	alive := c.run > 0 && h.arrived.Sub(c.heard) <= max(candidateMemory, 2*silence)
	slow := c.run > 0 && !c.concurrent && c.since >= from.newest.arrived && h.sequence == c.sequence+1
	switch step := int16(h.sequence - c.sequence); {
	case (alive || slow) && c.ssrc == h.ssrc && step >= -reach && step <= reach:
		if step != 0 {
			c.run = min(c.run+1, queueSize)
		}
		c.sequence, c.heard = h.sequence, h.arrived
	case alive && c.run >= proof && !(c.concurrent && c.ssrc == h.ssrc):
		return nil
	default:
		follows := h.sequence-from.newest.sequence-1 < 4
		*c = candidate{
			ssrc: h.ssrc, sequence: h.sequence, run: 1, since: h.arrived, heard: h.arrived,
			continues: from.known && (follows || from.onTimeline(h, time.Second) && from.sinceNewest(h) != 0),
		}
		if p.successor == c {
			p.successor = nil
		}
	}
	c.concurrent = c.concurrent || from.known && from.newest.arrived.Sub(c.since) > handover
	if c.run >= proof && (p.successor == nil || p.successor.concurrent || h.arrived.Sub(p.successor.heard) > silence) {
		p.successor = c
	}
	return c
}

// noteReplay takes a packet whose number was used already. If only such packets
// come for long, the sender has started again from the same numbers.
func (p *probation) noteReplay(h header) {
	if c := p.note(h); c != nil {
		c.concurrent = true
	}
}

// endsAt returns when the successor is followed if nothing more arrives.
func (p *probation) endsAt() syncengine.Time {
	c, from := p.successor, p.source
	switch {
	case c == nil:
		return syncengine.Never
	case !from.known:
		return c.since.Add(c.startWait)
	case !c.concurrent && (!from.confirmed || from.left):
		return c.heard
	case c.concurrent:
		// It must itself be heard throughout the silence: both may be cut off together.
		if c.heard.Sub(max(from.newest.arrived, c.since)) >= max(concurrentSilence, 2*p.path.longestSilence()) {
			return c.heard
		}
		return syncengine.Never
	case from.newest.arrived > c.heard:
		return syncengine.Never
	case c.continues:
		return c.heard
	}
	return from.newest.arrived.Add(p.path.longestSilence())
}

// promote ends the successor's probation. The source that it replaces becomes a concurrent candidate.
func (p *probation) promote() candidate {
	next := *p.successor
	*p.successor, p.successor = candidate{}, nil
	if old := p.source; old.confirmed {
		*p.candidate(old.ssrc) = candidate{ssrc: old.ssrc, sequence: old.newest.sequence, run: 1, since: p.now, heard: p.now, concurrent: true}
	}
	return next
}

// earliest returns the lowest number among a candidate's packets, or the next if none is kept.
func (p *probation) earliest(c *candidate) uint16 {
	offset := int16(1)
	for i := range p.count {
		if held := &p.queue[(p.first+i)%queueSize]; c.owns(held) {
			offset = min(offset, int16(held.sequence-c.sequence))
		}
	}
	return c.sequence + uint16(offset)
}

// take removes a candidate's oldest packet, and discards the others before it.
func (p *probation) take(c *candidate) (heldPacket, bool) {
	for p.count > 0 {
		if c.owns(&p.queue[p.first]) {
			return p.dequeue(), true
		}
		p.discardOldest()
	}
	return heldPacket{}, false
}

// enqueue keeps a packet. The queue may fill a quarter of the store.
func (p *probation) enqueue(h header, payload []byte) {
	chunks := chunksFor(len(payload))
	for p.count == queueSize || p.count > 0 && int(p.chunks+chunks) > len(p.store.links)/4 {
		p.discardOldest()
	}
	if !p.store.fits(payload) {
		p.stats.Foreign++
		return
	}
	p.queue[(p.first+p.count)%queueSize] = heldPacket{h, p.store.put(payload)}
	p.count, p.chunks = p.count+1, p.chunks+chunks
}

func (p *probation) dequeue() heldPacket {
	held := p.queue[p.first]
	p.first, p.count = (p.first+1)%queueSize, p.count-1
	p.chunks -= chunksFor(int(held.payload.length))
	return held
}

func (p *probation) discardOldest() {
	p.store.take(p.dequeue().payload, nil)
	p.stats.Foreign++
}

func (p *probation) expire() {
	for p.count > 0 && p.now.Sub(p.queue[p.first].arrived) > p.path.longestSilence()+candidateMemory {
		p.discardOldest()
	}
}
