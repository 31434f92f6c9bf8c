package fanout

import (
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// echoCost is what an echo takes from a member's allowance.
	echoCost = 64
	// rescheduleGap is the least time between two moves of one child's schedule.
	rescheduleGap = 200 * time.Millisecond
)

// receive takes a datagram from either of the server's sockets.
func (s *Server) receive(d *udp.Datagram) {
	s.mu.Lock()
	defer s.unlock()
	now := monotime.Now()
	for m := range packet.Compound(d.Data).Messages {
		if request, ok := m.Subscribe(); ok && s.public != nil {
			s.public.subscribe(&request, d.From, now)
			return
		}
	}
	child := s.byAddress[d.From]
	known := child != nil
	if !known {
		child = s.childNear(d.From.Addr())
	}
	if child == nil || !child.hear(d.Data, d.From, now) {
		s.counters.Ignored++
	} else if known {
		child.spoke = true
	}
}

// childNear finds whom feedback from an unknown port speaks for. GStreamer, for
// one, sends from a socket of its own, and a group's member may use unicast.
// Whatever such feedback asks for still goes to the child's own address.
func (s *Server) childNear(host netip.Addr) *Child {
	var store [2][2]*Child
	near, groups := store[0][:0], store[1][:0]
	for _, stream := range s.streams {
		for _, c := range stream.children {
			if c.group != nil && len(groups) < 2 {
				groups = append(groups, c)
			} else if c.subscription == nil && !c.spoke && len(near) < 2 && c.host() == host {
				near = append(near, c)
			}
		}
	}
	if len(near) == 0 {
		near = groups
	}
	if len(near) != 1 {
		return nil
	}
	return near[0]
}

// Feedback takes RTCP that came some other way than by the server's sockets.
func (c *Child) Feedback(datagram []byte) {
	c.stream.server.mu.Lock()
	defer c.stream.server.unlock()
	c.hear(datagram, netip.AddrPort{}, monotime.Now())
}

// hear acts on a compound, and reports whether it was RTCP for a playing child.
// Only messages that name one of the stream's SSRCs count.
func (c *Child) hear(datagram []byte, from netip.AddrPort, now syncengine.Time) bool {
	datagram, genuine := c.stream.server.open(Control, datagram)
	if !genuine || !c.playing || !packet.IsRTCP(datagram) {
		return false
	}
	compound := packet.Compound(datagram)
	who, budget := from.Addr(), maxRequests
	for m := range compound.Messages {
		for block := range m.Receptions {
			c.hearReception(block, compound, now)
		}
		if nack, ok := m.NACK(); ok {
			if l := c.laneOf(nack.Source); l != nil {
				c.answer(l, nack, c.memberFor(who, now), &budget, now)
			}
		} else if source, ok := m.PLI(); ok {
			if l := c.laneOf(source); l != nil {
				c.stream.askForKeyframe(l.track, now)
			}
		} else if echo, ok := m.Echo(); ok && !echo.Response {
			if l := c.laneOf(echo.Source); l != nil && c.charge(c.memberFor(who, now), echoCost) {
				echo.Response, echo.Delay = true, 0
				c.send(l, Control, echo.Append(c.beginControl(echo.Source)))
			}
		} else if request, ok := m.Reschedule(); ok && c.laneOf(request.Source) != nil {
			c.reschedule(request, now)
		}
	}
	return true
}

func (c *Child) laneOf(ssrc uint32) *lane {
	if t := c.stream.trackOf(ssrc); t != nil {
		return &c.lanes[t.index]
	}
	return nil
}

func (c *Child) hearReception(block packet.Reception, compound packet.Compound, now syncengine.Time) {
	l := c.laneOf(block.Source)
	if l == nil {
		return
	}
	for _, report := range l.reports {
		if report.id == block.LastReport && report.id != 0 {
			trip := max(now.Sub(report.at)-time.Duration(block.Delay)*time.Second>>16, time.Microsecond)
			c.roundTrip.Add(trip)
			c.stream.childTrip.Add(trip)
			break
		}
	}
	loss := float64(block.FractionLost) / 256
	if l.thinning != nil {
		if step := l.thinning.thinner.Report(now, loss); step != l.thinning.step {
			l.thinning.step = step
			c.stream.server.thinningChanged(l.route[Data], step)
		}
	}
	if observer := c.stream.options.Observer; observer != nil {
		feedback := programme.Feedback{
			Track: l.track.source, HighestSequence: block.Highest, CumulativeLost: block.Lost,
			FractionLost: loss, RoundTrip: c.roundTrip.Value(),
		}
		for m := range compound.Messages {
			if state, ok := m.BufferState(); ok && state.Source == block.Source {
				feedback.Zone = int(state.Zone)
			}
		}
		observer.Reported(now, feedback)
	}
}

// reschedulable is false for a group, where one member would move the others.
func (c *Child) reschedulable() bool { return c.stream.options.MaxShift > 0 && c.group == nil }

func (c *Child) reschedule(request packet.Reschedule, now syncengine.Time) {
	last := &c.rescheduled
	if !c.reschedulable() || last.at != 0 && (request.Serial == last.serial || now.Sub(last.at) < rescheduleGap) {
		return
	}
	last.serial, last.at = request.Serial, now
	most := c.stream.options.MaxShift
	c.shift = min(max(c.shift+request.Shift, -most), most)
	if request.Shift > 0 {
		c.catchUp(now)
	}
	c.stream.server.counters.Reschedules++
	c.stream.server.rouse()
}
