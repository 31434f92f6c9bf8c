package fanout

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

// stateInterval is the longest that a child goes without our SenderState.
const stateInterval = 1500 * time.Millisecond

// beginControl starts a compound that has no sender report. It speaks for the
// track's source, so that the child takes it for that track and answers to us.
func (c *Child) beginControl(ssrc uint32) []byte {
	return packet.AppendReceiverReport(c.stream.server.scratch[:0], ssrc)
}

// sendReport passes on the sender's report, which may be empty, with our own state.
func (c *Child) sendReport(l *lane, report []byte, now syncengine.Time) {
	datagram, ssrc := c.beginControl(l.track.ssrc), l.track.ssrc
	var bye []byte // which must come last
	for m := range packet.Compound(report).Messages {
		if r, ok := m.SenderReport(); ok {
			datagram, ssrc = datagram[:0], r.SSRC
			l.reports[1] = l.reports[0]
			l.reports[0].id, l.reports[0].at = packet.ShortNTP(r.NTP), now
		}
		if m.Bye(ssrc) {
			bye = m.Raw
		} else {
			datagram = append(datagram, m.Raw...)
		}
	}
	datagram = packet.SenderState{Source: ssrc, Level: l.track.level, Reschedulable: c.reschedulable()}.Append(datagram)
	c.send(l, Control, append(datagram, bye...))
	l.greeted, l.stateSent = true, now
}

// announce sends the new part of the frame index, and once more the part before it.
func (c *Child) announce(now syncengine.Time) {
	for i := range c.lanes {
		l := &c.lanes[i]
		if !l.greeted || l.track.heard == 0 {
			continue
		}
		if now.Sub(l.stateSent) > stateInterval && now.Sub(l.track.heard) < stalled {
			c.sendReport(l, nil, now)
		}
		from := l.indexOnce
		l.indexOnce, l.indexNew = l.indexNew, l.track.frames.next
		// While pictures are left out, nobody knows the numbers of packets to come.
		for l.track.frames.filled && from != l.indexNew && (l.thinning == nil || l.thinning.step == tree.AllPictures) {
			var store [packet.MaxIndexFrames]packet.Frame
			var frames []packet.Frame
			if frames, from = l.track.frames.read(from, store[:0]); len(frames) == 0 {
				break
			}
			for i := range frames {
				frames[i].FirstSequence = l.thinning.toChild(frames[i].FirstSequence)
			}
			c.send(l, Control, packet.AppendFrameIndex(c.beginControl(l.track.ssrc), l.track.ssrc, frames))
		}
	}
}
