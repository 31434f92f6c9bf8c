package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	longestRoundTrip = 5 * time.Second
	earlyReportLife  = 5 * time.Second
	echoAnswerEvery  = 50 * time.Millisecond
)

// earlyReport keeps the latest datagram with a sender report, since a sender's
// first one often comes before its first packet is followed.
type earlyReport struct {
	ssrc    uint32
	arrived syncengine.Time
	length  int
	data    [1500]byte
}

// RTCP takes an RTCP datagram.
func (s *Stream) RTCP(datagram []byte, at syncengine.Time) {
	s.now = max(s.now, at)
	s.readControl(s.openRTCP(datagram), at, true)
	s.work(at)
}

func (s *Stream) readControl(datagram []byte, at syncengine.Time, fresh bool) {
	read := 0
	for m := range packet.Compound(datagram).Messages {
		if read == 0 && m.From() == s.feedback.ssrc {
			return // our own, looped back by a group
		}
		read += len(m.Raw)
		if report, ok := m.SenderReport(); ok && fresh {
			s.keepEarlyReport(report.SSRC, datagram, at)
		}
		if s.sender.known {
			s.readMessage(m, at)
		}
	}
	if fresh && (read == 0 || read < len(datagram)) {
		s.stats.Malformed++
	}
}

func (s *Stream) readMessage(m packet.Message, at syncengine.Time) {
	from, f := &s.sender, &s.feedback
	if report, ok := m.SenderReport(); ok && report.SSRC == from.ssrc {
		f.senderReport, f.senderReportAt = packet.ShortNTP(report.NTP), at
		if from.delivered {
			s.output.SenderReport(report.NTP, report.Timestamp, at)
		}
	} else if state, ok := m.SenderState(); ok && state.Source == from.ssrc {
		if !from.ours || state.Level != 0 && from.state.Level == 0 {
			f.reportBy(s.now)
		}
		from.ours, from.state = true, state
	} else if index, ok := m.FrameIndex(); ok && index.Source == from.ssrc && s.pictures != nil {
		s.announce(index)
	} else if echo, ok := m.Echo(); ok && echo.Source&^1 == from.ssrc&^1 {
		s.readEcho(echo, at)
	} else if nack, ok := m.NACK(); ok && nack.Source == from.ssrc && !nack.PER && s.multicast && s.asks {
		s.overhear(nack)
	} else if source, ok := m.PLI(); ok && source == from.ssrc && s.multicast {
		f.keyframeAsked = s.now
	} else if m.Bye(from.ssrc) {
		from.left = true
	}
}

// readEcho measures with the answer to our echo request, or answers a RIST sender's.
func (s *Stream) readEcho(echo packet.Echo, at syncengine.Time) {
	f := &s.feedback
	if !echo.Response {
		if f.send != nil && f.rist && !s.multicast && at.Sub(f.echoServed) >= echoAnswerEvery {
			f.echoServed, echo.Response, echo.Delay = at, true, 0
			f.send(echo.Append(f.begin(s.reception())))
		}
		return
	}
	sent := syncengine.Time(echo.Token ^ f.echoSecret)
	if sent > f.echoAnswered && sent <= f.echoSent && at.Sub(sent) <= longestRoundTrip {
		f.echoAnswered = sent
		s.path.measure(at.Sub(sent)-echo.Delay, s.now)
	}
}

func (s *Stream) keepEarlyReport(ssrc uint32, datagram []byte, at syncengine.Time) {
	early := &s.feedback.early
	followed := s.sender.known && ssrc == s.sender.ssrc
	if !followed || early.ssrc == ssrc || at.Sub(early.arrived) > time.Second {
		early.ssrc, early.arrived, early.length = ssrc, at, copy(early.data[:], datagram)
	}
}

// replayEarlyReport reads the kept report if it is of the sequence now followed.
func (s *Stream) replayEarlyReport(old sender) {
	early := &s.feedback.early
	stale := old.known && old.ssrc == early.ssrc && early.arrived <= old.newest.arrived.Add(s.patience())
	if early.length > 0 && early.ssrc == s.sender.ssrc && !stale && s.now.Sub(early.arrived) <= earlyReportLife {
		s.readControl(early.data[:early.length], early.arrived, false)
		s.sender.left = false
	}
}
