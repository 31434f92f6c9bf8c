package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const earlyReportLife = 5 * time.Second

// control reads the RTCP that arrives.
type control struct {
	*common
	source    *source
	window    *window
	frames    *frames // nil unless the track is video
	path      *path
	reporter  *reporter
	requester *requester

	// early keeps the latest datagram with a sender report, since a sender's
	// first one often comes before its first packet is followed.
	early struct {
		ssrc    uint32
		arrived syncengine.Time
		length  int
		data    [1500]byte
	}
}

// read takes a compound packet, which is fresh unless it is the early report.
func (c *control) read(datagram []byte, at syncengine.Time, fresh bool) {
	read := 0
	for m := range packet.Compound(datagram).Messages {
		if read == 0 && m.From() == c.reporter.ssrc {
			return // our own, looped back by a group
		}
		read += len(m.Raw)
		if report, ok := m.SenderReport(); ok && fresh {
			c.keepEarlyReport(report.SSRC, datagram, at)
		}
		if c.source.known {
			c.readMessage(m, at)
		}
	}
	if fresh && (read == 0 || read < len(datagram)) {
		c.stats.Malformed++
	}
}

func (c *control) readMessage(m packet.Message, at syncengine.Time) {
	from := c.source
	if report, ok := m.SenderReport(); ok && report.SSRC == from.ssrc {
		c.reporter.senderReport, c.reporter.senderReportAt = packet.ShortNTP(report.NTP), at
		if from.delivered {
			c.output.SenderReport(report.NTP, report.Timestamp, at)
		}
	} else if state, ok := m.SenderState(); ok && state.Source == from.ssrc {
		if !from.extended || state.Level != 0 && from.state.Level == 0 {
			c.reporter.reportNow()
		}
		from.extended, from.state, from.stateHeard = true, state, at
	} else if index, ok := m.FrameIndex(); ok && index.Source == from.ssrc && c.frames != nil {
		c.frames.announce(index, c.window)
	} else if echo, ok := m.Echo(); ok && echo.Source&^1 == from.ssrc&^1 {
		c.reporter.takeEcho(echo, at)
	} else if nack, ok := m.NACK(); ok && nack.Source == from.ssrc && !nack.PER && c.multicast && c.asks {
		c.requester.overhear(nack)
	} else if ssrc, ok := m.PLI(); ok && ssrc == from.ssrc && c.multicast {
		c.reporter.keyframeAsked = c.now
	} else if m.Bye(from.ssrc) {
		from.left = true
	}
}

func (c *control) keepEarlyReport(ssrc uint32, datagram []byte, at syncengine.Time) {
	if early := &c.early; !c.source.is(ssrc) || early.ssrc == ssrc || at.Sub(early.arrived) > time.Second {
		early.ssrc, early.arrived, early.length = ssrc, at, copy(early.data[:], datagram)
	}
}

// replayEarlyReport reads the kept report if it is of the sequence now followed, and not of the old one.
func (c *control) replayEarlyReport(old *source) {
	early := &c.early
	stale := old.is(early.ssrc) && early.arrived <= old.newest.arrived.Add(c.path.longestSilence())
	if early.length > 0 && early.ssrc == c.source.ssrc && !stale && c.now.Sub(early.arrived) <= earlyReportLife {
		c.read(early.data[:early.length], early.arrived, false)
		c.source.left = false
	}
}
