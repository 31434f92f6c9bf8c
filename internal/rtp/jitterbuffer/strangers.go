package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	candidateBits = 10
	lobbySize     = 1024
	// Two senders that are both heard for this long are rivals, not a handover.
	handover = 60 * time.Millisecond
	// A rival takes over only after so long a silence.
	rivalSilence = 500 * time.Millisecond
	// A candidate that is silent for this long starts afresh.
	candidateMemory = 300 * time.Millisecond
	// Video that starts inside a frame waits this long for the frame's head.
	firstFrameWait = 30 * time.Millisecond
)

// candidate is a run of packets that may be a new sender, or a new sequence.
type candidate struct {
	ssrc         uint32
	sequence     uint16 // of its latest packet
	run          int32
	since, heard syncengine.Time
	continues    bool // its timestamps or numbers carry on from the followed sender's
	rival        bool
}

// strangers keeps track of packets that do not belong to the followed sequence.
// Junk only ever makes runs of one, and cannot push out a longer run.
type strangers struct {
	candidates [1 << candidateBits]candidate
	challenger *candidate // the run that takes over if the followed sender is silent

	// The lobby keeps their latest packets, so that a takeover loses none.
	lobby        [lobbySize]parcel
	first, count int
	chunks       int32
}

func (x *strangers) candidate(ssrc uint32) *candidate {
	return &x.candidates[ssrc*0x9E3779B1>>(32-candidateBits)]
}

func (x *strangers) pop() parcel {
	p := x.lobby[x.first]
	x.first, x.count = (x.first+1)%lobbySize, x.count-1
	x.chunks -= chunksFor(int(p.payload.length))
	return p
}

func (x *strangers) dismiss(s *Stream) {
	s.store.take(x.pop().payload, nil)
	s.stats.Foreign++
}

func (x *strangers) dismissAll(s *Stream) {
	for x.count > 0 {
		x.dismiss(s)
	}
}

func (x *strangers) expire(s *Stream) {
	for x.count > 0 && s.now.Sub(x.lobby[x.first].arrived) > s.patience()+candidateMemory {
		x.dismiss(s)
	}
}

// keep puts a packet in the lobby, which may fill a quarter of the store.
func (x *strangers) keep(s *Stream, h header, payload []byte) {
	chunks := chunksFor(len(payload))
	for x.count == lobbySize || x.count > 0 && int(x.chunks+chunks) > len(s.store.links)/4 {
		x.dismiss(s)
	}
	if !s.store.fits(payload) {
		s.stats.Foreign++
		return
	}
	x.lobby[(x.first+x.count)%lobbySize] = parcel{h, s.store.put(payload)}
	x.count, x.chunks = x.count+1, x.chunks+chunks
}

// meetStranger takes a packet that does not belong to the followed sequence.
func (s *Stream) meetStranger(h header, payload []byte) {
	if s.feedback.rist && h.ssrc&1 != 0 { // a resend for some other receiver
		s.stats.Foreign++
		return
	}
	c := s.noteCandidate(h)
	if c == nil || c.rival {
		s.stats.Foreign++
		return
	}
	s.strangers.keep(s, h, payload)
	if !s.sender.known && s.stats.Malformed+s.stats.Foreign == 0 && s.strangers.count == 1 && !s.startsInsideFrame(payload) {
		s.strangers.challenger = c
		s.takeOver() // nothing suggests junk, so the very first packet plays at once
	}
}

// noteCandidate adds a packet to its run, and returns that unless it has no room.
func (s *Stream) noteCandidate(h header) *candidate {
	x, from := &s.strangers, &s.sender
	// Under the followed SSRC a stray number is likely damage, so it takes more proof.
	reach, proof := int16(longLeap), int32(2)
	if from.known && h.ssrc == from.ssrc {
		reach, proof = shortLeap/2, 3
	}
	c := x.candidate(h.ssrc)
	alive := c.run > 0 && h.arrived.Sub(c.heard) <= max(candidateMemory, 2*s.patience())
	slow := c.run > 0 && !c.rival && c.since >= from.newest.arrived && h.sequence == c.sequence+1
	switch step := int16(h.sequence - c.sequence); {
	case (alive || slow) && c.ssrc == h.ssrc && step >= -reach && step <= reach:
		if step != 0 {
			c.run = min(c.run+1, lobbySize)
		}
		c.sequence, c.heard = h.sequence, h.arrived
	case alive && c.run >= proof && !(c.rival && c.ssrc == h.ssrc):
		return nil
	default:
		follows := h.sequence-from.newest.sequence-1 < 4
		*c = candidate{
			ssrc: h.ssrc, sequence: h.sequence, run: 1, since: h.arrived, heard: h.arrived,
			continues: from.known && (follows || s.onTimeline(h, time.Second) && s.sinceNewest(h) != 0),
		}
		if x.challenger == c {
			x.challenger = nil
		}
	}
	c.rival = c.rival || from.known && from.newest.arrived.Sub(c.since) > handover
	if c.run >= proof && (x.challenger == nil || x.challenger.rival || h.arrived.Sub(x.challenger.heard) > s.patience()) {
		x.challenger = c
	}
	return c
}

// noteReplay takes a packet whose number was used already. If only such packets
// come for long, the sender has started again from the same numbers.
func (s *Stream) noteReplay(h header) {
	if c := s.noteCandidate(h); c != nil {
		c.rival = true
	}
}

// patience is the longest that the followed sender may be silent in health.
func (s *Stream) patience() time.Duration { return s.path.pause.value*3/2 + 10*time.Millisecond }

// takeoverAt returns when the challenger takes over if nothing more arrives.
func (s *Stream) takeoverAt() syncengine.Time {
	c, from := s.strangers.challenger, &s.sender
	switch {
	case c == nil:
		return syncengine.Never
	case !from.known && s.pictures != nil:
		return c.since.Add(firstFrameWait)
	case !from.known || !c.rival && (!from.confirmed || from.left):
		return c.heard
	case c.rival:
		// It must itself be heard throughout the silence: both may be cut off together.
		if c.heard.Sub(max(from.newest.arrived, c.since)) >= max(rivalSilence, 2*s.patience()) {
			return c.heard
		}
		return syncengine.Never
	case from.newest.arrived > c.heard:
		return syncengine.Never
	case c.continues:
		return c.heard
	}
	return from.newest.arrived.Add(s.patience())
}

// takeOver follows the challenger, from the earliest of its packets in the lobby.
func (s *Stream) takeOver() {
	x, old := &s.strangers, s.sender
	c := *x.challenger
	*x.challenger, x.challenger = candidate{}, nil
	s.dropLeaper()
	s.flushWindow()
	if old.confirmed {
		*x.candidate(old.ssrc) = candidate{ssrc: old.ssrc, sequence: old.newest.sequence, run: 1, since: s.now, heard: s.now, rival: true}
	}

	belongs := func(p *parcel) bool {
		return !c.rival && p.ssrc == c.ssrc && p.arrived >= c.since && p.sequence-c.sequence+longLeap+lobbySize <= 2*longLeap+lobbySize
	}
	first := int16(1)
	for i := range x.count {
		if p := &x.lobby[(x.first+i)%lobbySize]; belongs(p) {
			first = min(first, int16(p.sequence-c.sequence))
		}
	}
	s.follow(c.ssrc, c.sequence+uint16(first))
	for x.count > 0 {
		if !belongs(&x.lobby[x.first]) {
			x.dismiss(s)
			continue
		}
		p := x.pop()
		s.place(p.header, s.store.take(p.payload, s.replay[:]), s.window.extend(p.sequence))
	}
	s.replayEarlyReport(old)
}

// follow starts a new sequence.
func (s *Stream) follow(ssrc uint32, first uint16) {
	old := s.sender
	s.sender = sender{known: true, ssrc: ssrc, first: int64(first), otherTypeTo: -1, newest: header{arrived: s.now, sequence: first - 1}}
	if old.known && old.ssrc == ssrc {
		s.sender.ours, s.sender.state = old.ours, old.state
	}
	s.window.restart(int64(first))
	s.requests.restart()
	s.feedback.restart()
	if s.pictures != nil {
		s.pictures.restart()
	}
	s.next.Lost, s.next.LostDisposable, s.next.Restart = 0, false, old.known
	if old.confirmed {
		s.stats.Restarts++
	}
}
