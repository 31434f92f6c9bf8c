package jitterbuffer

import (
	"fmt"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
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
	// A sender that has not sent its state for this long no longer has one.
	stateMemory      = time.Minute
	feedbackBytes    = 1400
	longestRoundTrip = 5 * time.Second
	echoAnswerEvery  = 50 * time.Millisecond
)

// reporter composes and sends our RTCP: reports, echoes and requests for keyframes.
type reporter struct {
	*common
	source *source
	window *window
	path   *path

	send   func([]byte) // nil if there is no way back
	ssrc   uint32
	name   string
	buffer [feedbackBytes]byte

	due, reported syncengine.Time
	// As of the latest report.
	originals, expected int64
	loss                float64
	bytes               int // since then

	senderReport   uint32
	senderReportAt syncengine.Time

	echoSecret                         uint64 // keeps a neighbour's echo from passing for ours
	echoSent, echoAnswered, echoServed syncengine.Time

	keyframeAsked syncengine.Time
	firSerial     uint8
	reschedule    packet.Reschedule
	repeats       int
}

func newReporter(c *common, send func([]byte), source *source, window *window, path *path) *reporter {
	const longAgo = -syncengine.Never / 2
	return &reporter{
		common: c, source: source, window: window, path: path, send: send,
		ssrc: c.random.Uint32() | 1, echoSecret: c.random.Uint64(), name: fmt.Sprintf("%016x", c.random.Uint64()),
		due: syncengine.Never, keyframeAsked: longAgo, echoSent: longAgo, echoAnswered: longAgo, echoServed: longAgo,
		reschedule: packet.Reschedule{Serial: uint16(c.random.Uint32())},
	}
}

func (r *reporter) restart() { r.originals, r.expected, r.senderReport, r.repeats = 0, 0, 0, 0 }

func (r *reporter) notePacket(payloadBytes int) {
	r.bytes += payloadBytes + packet.RTPHeaderBytes
	if r.source.confirmed && r.due == syncengine.Never {
		r.reportNow()
	}
}

func (r *reporter) reportNow() {
	if r.send != nil {
		r.due = min(r.due, r.now)
	}
}

// begin starts a compound packet. Its report has no block where the feedback
// that follows names the source.
func (r *reporter) begin(blocks ...packet.Reception) []byte {
	return packet.AppendCNAME(packet.AppendReceiverReport(r.buffer[:0], r.ssrc, blocks...), r.ssrc, r.name)
}

// reception counts loss before resends, since that is what tells of the path.
func (r *reporter) reception() packet.Reception {
	block := packet.Reception{
		Source:       r.source.ssrc,
		FractionLost: uint8(min(256*r.loss, 255)),
		Lost:         int32(min(r.window.highest-r.source.first+1-r.source.originals, math.MaxInt32)),
		Highest:      uint32(r.window.highest),
		Jitter:       uint32(r.path.jitter),
	}
	if r.senderReport != 0 {
		block.LastReport, block.Delay = r.senderReport, uint32(min(r.now.Sub(r.senderReportAt), time.Hour)<<16/time.Second)
	}
	return block
}

func (r *reporter) sendReport() {
	from := r.source
	if r.due = syncengine.Never; !from.confirmed || r.now.Sub(from.newest.arrived) > reportsLinger {
		return
	}
	if r.now.Sub(from.stateHeard) > stateMemory {
		from.extended, from.state = false, packet.SenderState{}
	}
	expected := r.window.highest - from.first + 1
	r.loss = 0
	if fresh := expected - r.expected; fresh > 0 {
		r.loss = max(1-float64(from.originals-r.originals)/float64(fresh), 0)
	}
	compound := r.begin(r.reception())
	if from.extended {
		level, target := r.output.Buffer()
		rate := 8 * float64(r.bytes) / max(r.now.Sub(r.reported), periodLength).Seconds()
		state := packet.BufferState{Source: from.ssrc, Zone: zone(level, target), Loss: r.loss, BitsPerSecond: uint32(min(rate, math.MaxUint32)), Level: level}
		compound = state.Append(compound, r.ssrc)
	}
	r.expected, r.originals, r.reported, r.bytes = expected, from.originals, r.now, 0
	if (from.extended || r.rist) && r.asks && r.now.Sub(r.echoSent) >= echoEvery {
		r.echoSent = r.now
		compound = packet.Echo{Source: from.ssrc, Token: uint64(r.now) ^ r.echoSecret}.Append(compound)
	}
	r.due = r.now.Add(r.interval())
	if r.repeats > 0 {
		compound = r.reschedule.Append(compound, r.ssrc)
		if r.repeats--; r.repeats > 0 {
			r.due = r.now.Add(rescheduleEvery)
		}
	}
	r.send(compound)
}

func (r *reporter) interval() time.Duration {
	mean := unicastReports
	switch {
	case r.rist:
		return ristReports
	case r.source.state.Level != 0:
		return layeredReports
	case r.multicast && !r.source.extended:
		mean = groupReports
	}
	return mean/2 + time.Duration(r.random.Int64N(int64(mean)))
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

// takeEcho measures with the answer to our echo request, or answers a RIST sender's.
func (r *reporter) takeEcho(echo packet.Echo, at syncengine.Time) {
	if !echo.Response {
		if r.send != nil && r.rist && !r.multicast && at.Sub(r.echoServed) >= echoAnswerEvery {
			r.echoServed, echo.Response, echo.Delay = at, true, 0
			r.send(echo.Append(r.begin(r.reception())))
		}
		return
	}
	sent := syncengine.Time(echo.Token ^ r.echoSecret)
	if sent > r.echoAnswered && sent <= r.echoSent && at.Sub(sent) <= longestRoundTrip {
		r.echoAnswered = sent
		r.path.measure(at.Sub(sent) - echo.Delay)
	}
}

func (r *reporter) requestKeyframe() {
	if r.send == nil || !r.source.confirmed || r.now.Sub(r.keyframeAsked) < max(keyframeEvery, 2*r.path.roundTrip.Typical()) {
		return
	}
	r.keyframeAsked = r.now
	if r.track.FIR {
		r.firSerial++
		r.send(packet.AppendFIR(r.begin(), r.ssrc, r.source.ssrc, r.firSerial))
	} else {
		r.send(packet.AppendPLI(r.begin(), r.ssrc, r.source.ssrc))
	}
}

func (r *reporter) requestShift(shift time.Duration) bool {
	if r.send == nil || !r.source.confirmed || !r.source.state.Reschedulable {
		return false
	}
	r.reschedule, r.repeats = packet.Reschedule{Source: r.source.ssrc, Serial: r.reschedule.Serial + 1, Shift: shift}, rescheduleRepeats
	r.reportNow()
	return true
}
