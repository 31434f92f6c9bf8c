package fanout

import (
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
	"github.com/playoutd/playoutd/syncengine/tree"
)

const (
	// maxRequests is the most packets that one datagram of feedback may ask for.
	maxRequests = 512
	// askCost is what a request that goes upstream takes from a member's allowance.
	askCost = 256
)

// answer deals with each packet that a NACK names, while the budget lasts.
func (c *Child) answer(l *lane, nack packet.NACK, asker *member, budget *int, now syncengine.Time) {
	s, t, counters := c.stream, l.track, &c.stream.server.counters
	counters.NACKs++
	if nack.PER {
		counters.PERs++
	}
	var store [maxRequests]uint16
	upstream := store[:0]
	for number := range nack.Sequences {
		if *budget--; *budget < 0 {
			break
		}
		counters.Requested++
		sequence := l.thinning.toSource(number)
		found := t.find(&s.cache, sequence)
		if found == 0 || found != hole && found >= c.cursor { // long gone, or yet to be sent
			counters.Unavailable++
			continue
		}
		nextGOP := s.gopAfter(t, sequence)
		switch tree.Decide(tree.Request{Cached: found != hole, PER: nack.PER, Intra: nack.Frame == repair.Key, NextGOPCached: nextGOP != 0}) {
		case tree.Resend:
			c.resend(l, found, asker, now)
		case tree.SendNextGOP:
			c.resend(l, nextGOP, asker, now)
		case tree.AskNextGOP:
			s.askForNextGOP(t, sequence, now)
		case tree.AskParent:
			switch {
			case !c.charge(asker, askCost):
				counters.RateLimited++
			case t.asked.Admit(now, uint64(sequence), s.parentTrip.Hold()):
				upstream = append(upstream, sequence)
			default:
				counters.Merged++
			}
		case tree.Drop:
			counters.Unavailable++
		}
	}
	s.askParent(t, upstream)
}

// gopAfter returns the start of the latest GOP if that follows a packet, or zero.
func (s *Stream) gopAfter(t *track, sequence uint16) position {
	if !s.cache.holds(s.gop) {
		return 0
	}
	if e := s.cache.at(s.gop); int(e.track) != t.index || int16(e.sequence-sequence) <= 0 {
		return 0
	}
	return s.gop
}

func (c *Child) resend(l *lane, p position, asker *member, now syncengine.Time) {
	e, counters := c.stream.cache.at(p), &c.stream.server.counters
	// Only what could be paid for is merged, or a spent member would silence its neighbours.
	if !c.covers(asker, int(e.size)) {
		counters.RateLimited++
		return
	}
	if p >= c.cursor || !c.resent.Admit(now, uint64(p), c.hold()) {
		counters.Merged++
		return
	}
	if observer := c.stream.options.Observer; observer != nil {
		observer.Requested(l.track.source, e.sequence)
	} else {
		c.sendAgain(l, e, asker)
	}
}

func (c *Child) sendAgain(l *lane, e *entry, asker *member) bool {
	counters := &c.stream.server.counters
	if !c.charge(asker, int(e.size)) {
		counters.RateLimited++
		return false
	}
	counters.Resent++
	counters.BytesResent += uint64(e.size)
	return c.sendPacket(l, e, l.thinning.toChild(e.sequence), -c.shift)
}

// Resend sends a packet that Observer.Requested named. It returns the packet's
// size, or zero if it is gone or beyond the child's allowance.
func (s *Stream) Resend(now syncengine.Time, track int, sequence uint16) int {
	s.server.mu.Lock()
	defer s.server.unlock()
	t := s.sourceTrack(track)
	p := t.find(&s.cache, sequence)
	if !s.cache.holds(p) || len(s.children) == 0 {
		return 0
	}
	c, e := s.children[0], s.cache.at(p)
	c.resent.Admit(now, uint64(p), 0) // the hold runs from now
	if !c.sendAgain(&c.lanes[t.index], e, &c.member) {
		return 0
	}
	return int(e.size)
}
