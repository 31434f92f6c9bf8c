package jitterbuffer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// RISTAttribute is the attribute of a track whose sender speaks RIST.
const RISTAttribute = "x-rist"

// The mean time between reports.
const (
	ristReports    = 80 * time.Millisecond
	layeredReports = 200 * time.Millisecond
	unicastReports = time.Second
	groupReports   = 5 * time.Second
)

const (
	// Reports stop when the sender has been silent for this long.
	reportsLinger     = time.Minute
	echoEvery         = 400 * time.Millisecond
	keyframeEvery     = 500 * time.Millisecond
	rescheduleEvery   = 30 * time.Millisecond
	rescheduleRepeats = 3
)

// feedback is the state of the RTCP that we send.
type feedback struct {
	send           func([]byte)
	ssrc           uint32
	name           string
	rist           bool
	buffer, sealed [1400]byte

	due, reported syncengine.Time
	// Since the sequence began, and as of the latest report.
	originals, originalsReported, expectedReported int64
	loss                                           float64
	bytes                                          int // since the latest report

	senderReport   uint32
	senderReportAt syncengine.Time
	early          earlyReport

	echoSecret                         uint64 // keeps a neighbour's echo from passing for ours
	echoSent, echoAnswered, echoServed syncengine.Time

	keyframeAsked syncengine.Time
	reschedule    packet.Reschedule
	repeats       int
}

func (f *feedback) init(c Config, random *rand.Rand, session *srtp.Session) {
	const longAgo = -syncengine.Never / 2
	f.send, f.ssrc, f.echoSecret = c.Send, random.Uint32()|1, random.Uint64()
	if c.Send != nil && session != nil {
		f.send = func(compound []byte) {
			if sealed, ok := session.ProtectRTCP(f.sealed[:], compound); ok {
				c.Send(sealed)
			}
		}
	}
	f.name = fmt.Sprintf("%016x", random.Uint64())
	_, f.rist = c.Track.Attributes[RISTAttribute]
	f.due, f.keyframeAsked, f.echoSent, f.echoAnswered, f.echoServed = syncengine.Never, longAgo, longAgo, longAgo, longAgo
	f.reschedule.Serial = uint16(random.Uint32())
}

func (f *feedback) restart() {
	f.originals, f.originalsReported, f.expectedReported, f.senderReport, f.repeats = 0, 0, 0, 0, 0
}

func (f *feedback) reportBy(at syncengine.Time) {
	if f.send != nil {
		f.due = min(f.due, at)
	}
}

// begin starts a compound packet. Its report has no block where the feedback
// that follows names the source.
func (f *feedback) begin(blocks ...packet.Reception) []byte {
	return packet.AppendCNAME(packet.AppendReceiverReport(f.buffer[:0], f.ssrc, blocks...), f.ssrc, f.name)
}

// reception counts loss before repair, since that is what tells of the path.
func (s *Stream) reception() packet.Reception {
	f := &s.feedback
	r := packet.Reception{
		Source:       s.sender.ssrc,
		FractionLost: uint8(min(256*f.loss, 255)),
		Lost:         int32(min(s.window.highest-s.sender.first+1-f.originals, math.MaxInt32)),
		Highest:      uint32(s.window.highest),
		Jitter:       uint32(s.path.jitter),
	}
	if f.senderReport != 0 {
		r.LastReport, r.Delay = f.senderReport, uint32(min(s.now.Sub(f.senderReportAt), time.Hour)<<16/time.Second)
	}
	return r
}

func (s *Stream) sendReport() {
	f, from := &s.feedback, &s.sender
	if f.due = syncengine.Never; !from.confirmed || s.now.Sub(from.newest.arrived) > reportsLinger {
		return
	}
	expected := s.window.highest - from.first + 1
	f.loss = 0
	if fresh := expected - f.expectedReported; fresh > 0 {
		f.loss = max(1-float64(f.originals-f.originalsReported)/float64(fresh), 0)
	}
	var state packet.BufferState
	if from.ours {
		level, target := s.output.Buffer()
		rate := 8 * float64(f.bytes) / max(s.now.Sub(f.reported), periodLength).Seconds()
		state = packet.BufferState{Source: from.ssrc, Zone: zone(level, target), Loss: f.loss, BitsPerSecond: uint32(min(rate, math.MaxUint32)), Level: level}
	}
	f.expectedReported, f.originalsReported, f.reported, f.bytes = expected, f.originals, s.now, 0

	compound := f.begin(s.reception())
	if from.ours {
		compound = state.Append(compound, f.ssrc)
	}
	if (from.ours || f.rist) && s.asks && s.now.Sub(f.echoSent) >= echoEvery {
		f.echoSent = s.now
		compound = packet.Echo{Source: from.ssrc, Token: uint64(s.now) ^ f.echoSecret}.Append(compound)
	}
	f.due = s.now.Add(s.reportInterval())
	if f.repeats > 0 {
		compound = f.reschedule.Append(compound, f.ssrc)
		if f.repeats--; f.repeats > 0 {
			f.due = s.now.Add(rescheduleEvery)
		}
	}
	f.send(compound)
}

func (s *Stream) reportInterval() time.Duration {
	mean := unicastReports
	switch {
	case s.feedback.rist:
		return ristReports
	case s.sender.state.Level != 0:
		return layeredReports
	case s.multicast && !s.sender.ours:
		mean = groupReports
	}
	return mean/2 + time.Duration(s.random.Int64N(int64(mean)))
}

// zone places a buffer level among the five zones.
func zone(level, target time.Duration) packet.Zone {
	switch {
	case target <= 0:
		return packet.UnknownZone
	case level < target/4:
		return packet.Underflow
	case level < target/2:
		return packet.NearUnderflow
	case level < 2*target:
		return packet.Stable
	case level < 4*target:
		return packet.NearOverflow
	}
	return packet.Overflow
}

// RequestKeyframe sends a PLI, unless one went out lately. It does so even where
// the SDP does not offer it, since many cameras heed it all the same.
func (s *Stream) RequestKeyframe(now syncengine.Time) {
	f := &s.feedback
	s.now = max(s.now, now)
	if f.send != nil && s.sender.confirmed && s.now.Sub(f.keyframeAsked) >= max(keyframeEvery, 2*s.path.roundTrip.Typical()) {
		f.keyframeAsked = s.now
		f.send(packet.AppendPLI(f.begin(), f.ssrc, s.sender.ssrc))
	}
}

// wantKeyframe asks for one after a reference is given up, where that is on offer.
func (s *Stream) wantKeyframe() {
	if s.pictures != nil && s.track.PLI && s.policy != repair.Off {
		s.RequestKeyframe(s.now)
	}
}

// Reschedule asks the sender to send earlier by shift, or later if that is
// negative. It reports false if this sender cannot be rescheduled.
func (s *Stream) Reschedule(shift time.Duration, now syncengine.Time) bool {
	f := &s.feedback
	s.now = max(s.now, now)
	if f.send == nil || !s.sender.confirmed || !s.sender.state.Reschedulable {
		return false
	}
	f.reschedule, f.repeats = packet.Reschedule{Source: s.sender.ssrc, Serial: f.reschedule.Serial + 1, Shift: shift}, rescheduleRepeats
	f.reportBy(s.now)
	return true
}
