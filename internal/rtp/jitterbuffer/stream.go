// Package jitterbuffer turns one RTP stream's datagrams into packets in sequence
// order. It validates them, follows one source, reorders, asks for what is lost
// and sends receiver reports. docs/recovery.md describes the behaviour.
//
// A Stream only routes calls among its parts. Each part uses only those below it:
//
//	decryptor, control  SRTP; incoming RTCP
//	validator           which source is followed, and which packets are its own
//	buffer              the jitter buffer: insert, hold, give up, deliver
//	requester           NACKs
//	losses              what became of each hole, and what that shows of the path
//	probation           packets of an unknown SSRC or sequence
//	reporter            outgoing RTCP
//	deadlines           how long a missing packet is of use
//	frames, path        the video frame index; estimates of the network
//	source, window, store
//
// A Stream is passive: it has no goroutine, lock or clock, and allocates nothing
// after New, except for each new SRTP key or SSRC. Its memory is touched only as far as packets have to wait.
package jitterbuffer

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// defaultCapacity holds 4 s of 20 Mbit/s.
const defaultCapacity = 12 << 20

// Output takes what a Stream delivers. Its methods may call RequestKeyframe,
// Reschedule and the methods that only read, but no others.
type Output interface {
	// Packet takes packets in sequence order, at once when nothing is missing.
	Packet(*media.Packet)
	// Late tells of an original packet that came after its hole was given up.
	Late(timestamp uint32, arrived syncengine.Time)
	// SenderReport takes the followed SSRC's reports, after its first Packet. One
	// that came before that packet is passed on then, with its own arrival time.
	SenderReport(ntp uint64, timestamp uint32, arrived syncengine.Time)
	// Deadline returns the last moment at which a timestamp's packets can be
	// presented, or false before playout starts. The timestamp may be garbage.
	Deadline(timestamp uint32) (syncengine.Time, bool)
	// Buffer returns how much is buffered, and how much should be.
	Buffer() (level, target time.Duration)
}

// Config describes a Stream.
type Config struct {
	Track  *media.Track
	Policy repair.Policy
	// Send takes RTCP for the sender and does not keep it. It is nil if there is
	// no way back.
	Send   func(rtcp []byte)
	Output Output
	// Seed picks our SSRC and the random waits, so it must differ between receivers.
	Seed uint64
	// Key, if set, turns on SRTP and SRTCP, unless the track has a key of its own.
	// What fails authentication counts as malformed.
	Key srtp.Key
	// Capacity is the room for waiting packets, in bytes. Zero means defaultCapacity.
	Capacity int
	// MaxVideoHold bounds how long video waits behind a hole past its deadline, for a
	// repair that would heal the rest of the GOP. Zero means as long as that can help.
	MaxVideoHold time.Duration
	// Redundancy, unless nil, tells of FEC or a second path ahead of the Stream.
	Redundancy func() stats.Redundancy
}

// common is what every part of a Stream has: its settings, the time and the counters.
type common struct {
	track     *media.Track
	policy    repair.Policy
	output    Output
	random    *rand.Rand
	multicast bool
	rist      bool
	asks      bool // whether NACKs may be sent

	now   syncengine.Time // the latest time that any call gave
	stats stats.Network
}

// Stream receives one RTP stream. The caller serialises all calls.
type Stream struct {
	*common
	offsetID   uint8
	redundancy func() stats.Redundancy

	decryptor *decryptor
	mismatch  mismatch
	control   *control
	validator *validator
	buffer    *buffer
	requester *requester
	probation *probation
	reporter  *reporter
	path      *path
	source    *source
}

// New returns a Stream that has heard no sender yet.
func New(config Config) *Stream {
	track := config.Track
	c := &common{
		track: track, policy: config.Policy, output: config.Output,
		random:    rand.New(rand.NewPCG(config.Seed, uint64(track.PayloadType))),
		multicast: track.RTP.Addr().IsMulticast(),
		asks:      config.Send != nil && track.NACK && config.Policy != repair.Off,
	}
	_, c.rist = track.Attributes[RISTAttribute]
	source, window, store := new(source), &window{slots: realtime.Untouched[slot](windowSize)}, newStore(cmp.Or(config.Capacity, defaultCapacity))
	frames, path, decryptor := newFrames(track), newPath(c), newDecryptor(c, config.Key)
	deadlines := &deadlines{common: c, maxVideoHold: config.MaxVideoHold, source: source, window: window, frames: frames, path: path}
	reporter := newReporter(c, decryptor.protecting(config.Send), source, window, path)
	probation := &probation{common: c, source: source, store: store, path: path}
	losses := &losses{common: c, source: source, window: window, path: path, probation: probation}
	requester := &requester{
		common: c, source: source, window: window, frames: frames, path: path, deadlines: deadlines, reporter: reporter,
		credit: firstCredit, askAt: syncengine.Never, tailAt: syncengine.Never,
	}
	buffer := &buffer{
		common: c, source: source, window: window, store: store, frames: frames, path: path, deadlines: deadlines,
		reporter: reporter, probation: probation, losses: losses, requester: requester, releaseAt: syncengine.Never, payload: packetBuffer(),
	}
	return &Stream{
		common: c, offsetID: track.Extensions[packet.SendOffsetURI], redundancy: config.Redundancy,
		decryptor: decryptor, buffer: buffer, requester: requester, probation: probation, reporter: reporter, path: path, source: source,
		control: &control{common: c, source: source, window: window, frames: frames, path: path, reporter: reporter, requester: requester},
		validator: &validator{
			common: c, source: source, window: window, store: store, path: path,
			probation: probation, losses: losses, buffer: buffer, payload: packetBuffer(),
		},
	}
}

// RTP takes any datagram that is not RTCP.
func (s *Stream) RTP(datagram []byte, at syncengine.Time) {
	s.now = max(s.now, at)
	if s.redundancy != nil {
		r := s.redundancy()
		s.path.redundancy, s.path.merged = time.Duration(r.DelayMS*float64(time.Millisecond)), r.Paths[0].Up && r.Paths[1].Up
	}
	var p packet.RTP
	if len(datagram) > media.MaxInterleavedBytes || !p.ParseHeader(datagram) {
		s.stats.Malformed++
		s.mismatch.note(notRTP, at)
		return
	}
	datagram, ok := s.decryptor.openRTP(&p, datagram)
	if !ok || !p.Parse(datagram) {
		s.stats.Malformed++
		return
	}
	own := p.PayloadType == s.track.PayloadType
	if own && s.track.Codec == media.MJPEG {
		p.KeepJPEGExtension(datagram)
	}
	isRTX := !own && p.PayloadType == s.track.RTXPayloadType && p.PayloadType != 0
	if isRTX && !p.UnwrapRTX() {
		return // padding, which probes the bandwidth
	}
	h := header{arrived: at, ssrc: p.SSRC, timestamp: p.Timestamp, sequence: p.Sequence, marker: p.Marker}
	h.sendOffset, h.hasSendOffset = p.SendOffset(s.offsetID)
	switch {
	case isRTX:
		s.validator.admitResend(h, p.Payload)
	case own:
		s.mismatch.accepted(at)
		s.validator.admit(h, p.Payload)
	default:
		s.mismatch.note(int(p.PayloadType), at)
		s.validator.admitOtherType(h)
	}
	s.work(at)
}

// RTCP takes an RTCP datagram.
func (s *Stream) RTCP(datagram []byte, at syncengine.Time) {
	s.now = max(s.now, at)
	s.control.read(s.decryptor.openRTCP(datagram), at, true)
	s.work(at)
}

// Tick does what has fallen due, and returns when to call it next. RTP, RTCP,
// RequestKeyframe and Reschedule can bring that time forward, so call Tick after
// them too. It costs little when nothing is due.
func (s *Stream) Tick(now syncengine.Time) (next syncengine.Time) {
	s.work(now)
	s.probation.expire()
	if s.now >= s.reporter.due {
		s.reporter.sendReport()
	}
	return min(s.requester.askAt, s.buffer.releaseAt, s.requester.tailAt, s.probation.endsAt(), s.reporter.due)
}

// work does the part of Tick that a packet's arrival can call for.
func (s *Stream) work(now syncengine.Time) {
	s.now = max(s.now, now)
	if s.now >= s.probation.endsAt() {
		s.switchSource()
	}
	if s.now >= s.requester.tailAt {
		s.requester.presumeTailLost()
	}
	if s.now >= s.requester.askAt {
		if abandoned := s.requester.ask(); abandoned {
			s.buffer.releaseAt = s.now
		}
	}
	if s.now >= s.buffer.releaseAt {
		s.buffer.release()
	}
}

func (s *Stream) switchSource() {
	old := *s.source
	s.validator.followSuccessor()
	s.control.replayEarlyReport(&old)
}

// Flush gives up every hole and delivers all that waits, as at a source's end.
func (s *Stream) Flush() {
	s.buffer.flush()
	if c := s.probation.successor; c != nil && !c.concurrent {
		s.switchSource()
		s.buffer.flush()
	}
	for s.probation.count > 0 {
		s.probation.discardOldest()
	}
}

// RequestKeyframe sends a PLI, or a FIR where only that is offered, unless one went out
// lately. It does so even where the SDP offers neither, since many cameras heed it all the same.
func (s *Stream) RequestKeyframe(now syncengine.Time) {
	s.now = max(s.now, now)
	s.reporter.requestKeyframe()
}

// Reschedule asks the sender to send earlier by shift, or later if that is
// negative. It reports false if this sender cannot be rescheduled.
func (s *Stream) Reschedule(shift time.Duration, now syncengine.Time) bool {
	s.now = max(s.now, now)
	return s.reporter.requestShift(shift)
}

// Stats returns the counters, none of which ever falls.
func (s *Stream) Stats() stats.Network {
	stats := s.stats
	stats.JitterMS = 1e3 * s.path.jitter / float64(max(s.track.ClockRate, 1))
	stats.RoundTripMS = 1e3 * s.path.roundTrip.Typical().Seconds()
	if s.redundancy != nil {
		stats.Redundancy = s.redundancy()
	}
	return stats
}

// LayerLevel returns the level that a layered sender announces, or zero.
func (s *Stream) LayerLevel() int { return int(s.source.state.Level) }

// Problem says why the packets that arrive yield nothing, in words that an installer
// can act on. It is nil if they are taken, or none has come for 2 s. It returns the
// same error for as long as the cause lasts, and allocates only for a new cause.
func (s *Stream) Problem() error { return cmp.Or(s.KeyProblem(), s.mismatch.problem(s.track, s.now)) }

// KeyProblem is the part of Problem that concerns SRTP.
func (s *Stream) KeyProblem() error { return s.decryptor.problem() }

// OffersKeyframes says whether the sender has offered to answer RequestKeyframe, and can be reached.
func (s *Stream) OffersKeyframes() bool { return s.reporter.send != nil && s.track.PLI }

// Asks says whether lost packets may be asked for again.
func (s *Stream) Asks() bool { return s.asks }

// RepairTime returns the latency that repair wants on top of the jitter of original
// packets. It is zero unless the stream has FEC or a second path, or packets have
// lately been lost and the sender has been seen to answer.
func (s *Stream) RepairTime() time.Duration { return s.path.repairTime() }
