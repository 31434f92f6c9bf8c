package fanout

import (
	"encoding/binary"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// catchUpSpeed is how many times faster than real time a child gets a backlog.
	catchUpSpeed = 8
	// A new child starts from a GOP that is no older than oldestStart, and only
	// if the stream has not stalled.
	oldestStart, stalled = 10 * time.Second, 2 * time.Second
	// staleSound is how old sound may be and still start a child's track.
	staleSound = 30 * time.Millisecond
	// Starts from the cache cost a burst, so after startBurst of them there is one every startGap.
	startBurst, startGap = MaxChildren, 250 * time.Millisecond
	// turn is the most packets that one child gets before the next has its turn.
	turn = 64
)

// start sets the cursor: after the given positions if they are cached, or else
// at the latest keyframe.
func (c *Child) start(now syncengine.Time, resume []packet.Position) {
	s := c.stream
	s.advance(now)
	gop := s.live
	if s.cache.holds(s.gop) && now.Sub(s.cache.at(s.gop).due) < oldestStart && now.Sub(s.cache.at(s.live-1).due) < stalled {
		gop = s.gop
	}
	if s.startsPaid.Sub(now) > startBurst*startGap {
		gop, resume = s.live, nil
	} else {
		s.startsPaid = max(s.startsPaid, now).Add(startGap)
	}
	c.playing, c.joined, c.cursor = true, s.live, s.live
	for i := range c.lanes {
		l := &c.lanes[i]
		l.from, l.liveOnly = gop, l.track.offer.Kind == media.Audio
		for _, p := range resume {
			if found := l.track.find(&s.cache, p.Sequence); p.SSRC != l.track.ssrc {
				continue
			} else if found != 0 && found != hole {
				l.from, l.liveOnly = found+1, false
			} else if l.track.behind(p.Sequence) < 0 {
				l.from = s.live
			}
		}
		c.cursor = min(c.cursor, l.from)
	}
	c.catchUp(now)
	s.server.rouse()
}

// catchUp paces whatever the child is behind with.
func (c *Child) catchUp(now syncengine.Time) {
	c.anchor, c.anchorDue = 0, 0
	if cache := &c.stream.cache; cache.holds(c.cursor) {
		c.anchor, c.anchorDue = now, cache.at(c.cursor).due
	}
}

// deliver sends what is due, and returns when more will be.
func (c *Child) deliver(now syncengine.Time) syncengine.Time {
	cache := &c.stream.cache
	c.cursor = max(c.cursor, cache.tail)
	for last := c.cursor + turn; c.playing && c.cursor < cache.head; c.cursor++ {
		e := cache.at(c.cursor)
		at := e.due.Add(-c.shift)
		if c.anchor != 0 {
			at = max(at, c.anchor.Add(e.due.Sub(c.anchorDue)/catchUpSpeed))
		}
		if at > now || c.cursor == last {
			return at
		}
		switch l := &c.lanes[e.track]; {
		case e.channel == Control && c.cursor >= c.joined && (l.greeted || c.subscription == nil):
			c.sendReport(l, cache.datagram(e), now)
		case e.channel == Data && c.cursor >= l.from && (!l.liveOnly || at.Sub(e.due) <= staleSound):
			l.liveOnly = false
			c.forward(l, e, at, now)
		}
	}
	return syncengine.Never
}

func (c *Child) forward(l *lane, e *entry, at, now syncengine.Time) {
	counters := &c.stream.server.counters
	sequence, passes := l.thinning.number(e, l.track)
	if !passes {
		counters.Thinned++
		return
	}
	// A subscriber tells the tracks' reports apart by SSRC, so it needs a packet first.
	if !l.greeted && c.subscription == nil {
		c.sendReport(l, l.track.report, now)
	}
	if c.sendPacket(l, e, sequence, at.Sub(e.due)) {
		c.sent += uint64(e.size)
		counters.PacketsSent++
		counters.BytesSent += uint64(e.size)
	}
	if !l.greeted {
		c.sendReport(l, l.track.report, now)
	}
}

// sendPacket sends a cached packet under the child's number for it. One that is
// held back on purpose says so in its transmission offset.
func (c *Child) sendPacket(l *lane, e *entry, sequence uint16, held time.Duration) bool {
	t, datagram := l.track, c.stream.cache.datagram(e)
	retype := c.subscription != nil && t.bundledType != t.offer.PayloadType
	if retype || sequence != e.sequence || held != 0 {
		datagram = append(c.stream.server.scratch[:0], datagram...)
		binary.BigEndian.PutUint16(datagram[2:], sequence)
		var p packet.RTP
		p.ParseHeader(datagram)
		if retype && p.PayloadType == t.offer.PayloadType {
			datagram[1] = datagram[1]&0x80 | t.bundledType
		}
		if offset, has := p.SendOffset(t.offsetID); has {
			var element [4]byte
			offset += int32(held.Seconds() * float64(t.offer.ClockRate))
			copy(p.Extension(t.offsetID), packet.AppendSendOffset(element[:0], 1, offset)[1:])
		}
	}
	return c.send(l, Data, datagram)
}

// send reports whether the child takes this track and had room.
func (c *Child) send(l *lane, channel Channel, datagram []byte) bool {
	server := c.stream.server
	protected := channel == Data && l.fec != nil
	if protected {
		datagram = server.withoutExtension(datagram)
	}
	datagram, sealed := server.seal(channel, datagram)
	switch {
	case !sealed:
		return false
	case c.to.Write != nil:
		return c.to.Write(l.track.index, channel, datagram)
	case !l.route[channel].IsValid():
		return false
	case c.subscription != nil:
		server.batches[Data].Add(datagram, l.route[channel])
	default:
		server.batches[channel].Add(datagram, l.route[channel])
	}
	if protected {
		server.sendFEC(l, datagram)
	}
	return true
}
