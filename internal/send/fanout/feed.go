package fanout

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// RTP implements media.Sink.
func (s *Stream) RTP(index int, datagram []byte, due syncengine.Time) {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	t, counters := s.sourceTrack(index), &s.server.counters
	var p packet.RTP
	if datagram = s.open(t, Data, datagram); t == nil || len(datagram) > media.MaxPacketBytes || !p.Parse(datagram) {
		counters.Malformed++
		return
	}
	if t.unwrapResend(&p) {
		datagram = p.Append(s.server.scratch[:0])
	}
	current := t.heard != 0 && p.SSRC == t.ssrc
	if !current && p.PayloadType != t.offer.PayloadType {
		counters.Malformed++
		return
	}
	e := entry{due: due, ssrc: p.SSRC, timestamp: p.Timestamp, sequence: p.Sequence, track: uint8(t.index), role: unclassified}
	switch {
	case current || t.heard == 0 || due.Sub(t.heard) >= takeOver:
		if !s.admit(t, &p, &e, current) {
			counters.Duplicates++
			return
		}
		t.positions[p.Sequence%sequenceWindow] = s.cache.add(e, datagram)
	default: // a rival or a successor: the children decide which they play
		s.cache.add(e, datagram)
	}
	counters.PacketsIn++
	s.server.rouse()
}

// unwrapResend restores the original of an RFC 4588 or RIST resend, and reports whether p was one.
func (t *track) unwrapResend(p *packet.RTP) bool {
	switch rtx := t.upstream.RTXPayloadType; {
	case t.heard == 0:
		return false
	case rtx != 0 && p.PayloadType == rtx && p.UnwrapRTX():
		p.PayloadType = t.offer.PayloadType
	case p.SSRC != t.ssrc+1 || t.ssrc%2 != 0 || t.behind(p.Sequence) < 0:
		return false
	}
	p.SSRC = t.ssrc
	return true
}

// admit follows the sequence and completes the packet's entry. It reports false for a duplicate.
func (s *Stream) admit(t *track, p *packet.RTP, e *entry, current bool) bool {
	behind, found := t.behind(p.Sequence), t.find(&s.cache, p.Sequence)
	cached := found != 0 && found != hole
	switch {
	case current && cached && s.cache.at(found).timestamp == p.Timestamp:
		return false
	case current && found == hole:
		s.server.counters.Recovered++
		if took, known := t.asked.Answered(e.due, uint64(p.Sequence)); known {
			s.parentTrip.Add(took)
		}
		return true
	case !current || cached || behind < -longestGap || behind > longestGap:
		t.restart(p)
	case behind >= 0:
		return true // from before the cache
	}
	t.heard = e.due
	s.server.counters.Missed += uint64(t.advanceTo(p.Sequence))
	t.pictures.classify(t.offer.Codec, p, s.cache.head, e)
	return true
}

// RTCP implements media.Sink. The sender's reports pass on as they are, in
// their turn among the packets. Other receivers' messages stop here.
func (s *Stream) RTCP(index int, datagram []byte, due syncengine.Time) {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	t := s.sourceTrack(index)
	if t == nil {
		return
	}
	ours := func(ssrc uint32) bool { return t.heard == 0 || ssrc == t.ssrc }
	passed := s.server.scratch[:0]
	for m := range packet.Compound(s.open(t, Control, datagram)).Messages {
		report, isReport := m.SenderReport()
		if isReport && ours(report.SSRC) {
			t.intake.lastReport, t.intake.lastReportAt = packet.ShortNTP(report.NTP), due
		} else if isReport {
			return
		}
		if (isReport || len(passed) > 0 && m.Type == typeDescription || m.Bye(t.ssrc)) && len(passed)+len(m.Raw) <= maxReportBytes {
			passed = append(passed, m.Raw...)
		} else if frames, ok := m.FrameIndex(); ok && ours(frames.Source) {
			t.frames.add(frames)
		} else if state, ok := m.SenderState(); ok && ours(state.Source) {
			t.level = state.Level
		} else if echo, ok := m.Echo(); ok && echo.Response {
			s.hearEcho(echo, due)
		} else {
			s.overhear(m, due)
		}
	}
	if len(passed) > 0 {
		s.cache.add(entry{due: due, track: uint8(t.index), channel: Control}, passed)
		s.server.rouse()
	}
}

// typeDescription is the RTCP packet that carries a CNAME.
const typeDescription = 202
