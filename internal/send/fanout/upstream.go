package fanout

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	reportInterval = 500 * time.Millisecond
	// keyframeGap is the least time between two requests for a keyframe, from all children together.
	keyframeGap = time.Second
	cname       = "playoutd-relay"
)

// intake holds what a receiver report says of one track.
type intake struct {
	lost, lostReported int // before repair
	reported           uint32
	lastReport         uint32
	lastReportAt       syncengine.Time
}

// beginFeedback starts a compound for the parent.
func (s *Stream) beginFeedback(blocks ...packet.Reception) []byte {
	return packet.AppendCNAME(packet.AppendReceiverReport(s.server.scratch[:0], s.ssrc, blocks...), s.ssrc, cname)
}

func (s *Stream) askParent(t *track, sequences []uint16) {
	const perDatagram = 256
	for s.uplink != nil && len(sequences) > 0 {
		count := min(len(sequences), perDatagram)
		s.sendUpstream(t, packet.AppendNACK(s.beginFeedback(), s.ssrc, t.ssrc, sequences[:count]))
		s.server.counters.RequestedUpstream += uint64(count)
		sequences = sequences[count:]
	}
}

// askForNextGOP passes a PER request for a lost keyframe up the tree, and asks
// a live encoder at its root for a new one.
func (s *Stream) askForNextGOP(t *track, sequence uint16, now syncengine.Time) {
	if s.uplink != nil && now.Sub(t.askedAt.nextGOP) >= s.parentTrip.Hold() {
		t.askedAt.nextGOP = now
		s.sendUpstream(t, packet.AppendPER(s.beginFeedback(), s.ssrc, t.ssrc, repair.Key, []uint16{sequence}))
		s.askForKeyframe(t, now)
	}
}

func (s *Stream) askForKeyframe(t *track, now syncengine.Time) {
	if s.uplink != nil && now.Sub(t.askedAt.keyframe) >= keyframeGap {
		t.askedAt.keyframe = now
		if t.upstream.FIR {
			t.firSerial++
			s.sendUpstream(t, packet.AppendFIR(s.beginFeedback(), s.ssrc, t.ssrc, t.firSerial))
		} else {
			s.sendUpstream(t, packet.AppendPLI(s.beginFeedback(), s.ssrc, t.ssrc))
		}
		s.server.counters.KeyframeRequests++
	}
}

// Overhear takes feedback that a player on the same source sends upstream.
func (s *Stream) Overhear(datagram []byte) {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	for m := range packet.Compound(s.open(nil, Control, datagram)).Messages {
		s.overhear(m, monotime.Now())
	}
}

// overhear counts a neighbour's NACK as our own, since its repair comes here too.
func (s *Stream) overhear(m packet.Message, now syncengine.Time) {
	nack, ok := m.NACK()
	t := s.trackOf(nack.Source)
	if !ok || t == nil || nack.PER || m.From() == s.ssrc {
		return
	}
	budget := maxRequests
	for sequence := range nack.Sequences {
		if budget--; budget < 0 {
			return
		}
		if t.find(&s.cache, sequence) == hole {
			t.asked.Admit(now, uint64(sequence), s.parentTrip.Hold())
		}
	}
}

// reportUpstream sends receiver reports, each with an echo that times the path.
func (s *Stream) reportUpstream(now syncengine.Time) {
	if s.uplink == nil || s.options.Shared || now < s.nextReport {
		return
	}
	s.nextReport = now.Add(reportInterval)
	for _, t := range s.tracks {
		if t.heard == 0 {
			continue
		}
		in := &t.intake
		block := packet.Reception{Source: t.ssrc, Lost: int32(in.lost), Highest: t.highest, LastReport: in.lastReport}
		if expected := int(t.highest - in.reported); expected > 0 {
			block.FractionLost = uint8(min((in.lost-in.lostReported)<<8/expected, 255))
		}
		if in.lastReport != 0 {
			block.Delay = uint32(now.Sub(in.lastReportAt).Seconds() * (1 << 16))
		}
		in.reported, in.lostReported = t.highest, in.lost
		s.echoToken = uint64(now)
		s.sendUpstream(t, packet.Echo{Source: t.ssrc, Token: s.echoToken}.Append(s.beginFeedback(block)))
	}
}

func (s *Stream) hearEcho(echo packet.Echo, arrived syncengine.Time) {
	if echo.Token == s.echoToken {
		s.parentTrip.Add(arrived.Sub(syncengine.Time(echo.Token)) - echo.Delay)
	}
}
