// Package jitterbuffer turns one RTP stream's datagrams into packets in sequence
// order. It validates them, follows one sender, reorders, asks for what is lost
// and sends receiver reports. docs/repair.md describes the behaviour.
//
// A Stream is passive: it has no goroutine, lock or clock, and allocates nothing
// after New, except for each new SRTP key. Its memory is touched only as far as packets have to wait.
package jitterbuffer

import (
	"cmp"
	"math/rand/v2"
	"time"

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
	// Key, if set, turns on SRTP and SRTCP. What it does not vouch for counts as malformed.
	Key srtp.Key
	// Capacity is the room for waiting packets, in bytes. Zero means defaultCapacity.
	Capacity int
	// MaxVideoHold bounds how long video waits behind a hole past its deadline, for a
	// repair that would heal the rest of the GOP. Zero means as long as that can help.
	MaxVideoHold time.Duration
}

// Stream receives one RTP stream. The caller serialises all calls.
type Stream struct {
	track        *media.Track
	policy       repair.Policy
	output       Output
	random       *rand.Rand
	session      *srtp.Session
	offsetID     uint8
	multicast    bool
	maxVideoHold time.Duration
	mismatch     mismatch
	asks         bool // whether NACKs may be sent

	sender    sender
	strangers strangers
	refusals  refusals
	window    window
	store     store
	pictures  *pictures // nil unless the track is video
	requests  requests
	path      path
	feedback  feedback
	stats     stats.Network

	now                      syncengine.Time // the latest time that any call gave
	askAt, releaseAt, tailAt syncengine.Time

	next                 media.Packet // gathers the flags of the next delivery
	lent, replay, opened []byte
}

// New returns a Stream that has heard no sender yet.
func New(c Config) *Stream {
	s := &Stream{
		track:        c.Track,
		policy:       c.Policy,
		maxVideoHold: c.MaxVideoHold,
		output:       c.Output,
		random:       rand.New(rand.NewPCG(c.Seed, uint64(c.Track.PayloadType))),
		session:      srtp.New(c.Key),
		offsetID:     c.Track.Extensions[packet.SendOffsetURI],
		multicast:    c.Track.RTP.Addr().IsMulticast(),
		asks:         c.Send != nil && c.Track.NACK && c.Policy != repair.Off,
		store:        newStore(cmp.Or(c.Capacity, defaultCapacity)),
		askAt:        syncengine.Never,
		releaseAt:    syncengine.Never,
		tailAt:       syncengine.Never,
	}
	s.lent, s.replay, s.opened = packetBuffer(), packetBuffer(), packetBuffer()
	s.window.slots = make([]slot, windowSize)
	s.requests.credit = firstCredit
	s.path.pause.value = firstPause
	if c.Track.Kind == media.Video {
		s.path.pause.value = firstVideoPause
		s.pictures = &pictures{Index: repair.NewIndex(indexFrames)}
	}
	s.feedback.init(c, s.random, s.session)
	return s
}

// Tick does what has fallen due, and returns when to call it next. RTP, RTCP,
// RequestKeyframe and Reschedule can bring that time forward, so call Tick after
// them too. It costs little when nothing is due.
func (s *Stream) Tick(now syncengine.Time) (next syncengine.Time) {
	s.work(now)
	s.strangers.expire(s)
	if s.now >= s.feedback.due {
		s.sendReport()
	}
	return min(s.askAt, s.releaseAt, s.tailAt, s.takeoverAt(), s.feedback.due)
}

// work does the part of Tick that a packet's arrival can call for.
func (s *Stream) work(now syncengine.Time) {
	s.now = max(s.now, now)
	if s.now >= s.takeoverAt() {
		s.takeOver()
	}
	if s.now >= s.tailAt {
		s.presumeTailLost()
	}
	if s.now >= s.askAt {
		s.ask()
	}
	if s.now >= s.releaseAt {
		s.release()
	}
}

// Flush gives up every hole and delivers all that waits, as at a source's end.
func (s *Stream) Flush() {
	s.flushWindow()
	if s.strangers.challenger != nil && !s.strangers.challenger.rival {
		s.takeOver()
		s.flushWindow()
	}
	s.strangers.dismissAll(s)
}

// Stats returns the counters, none of which ever falls.
func (s *Stream) Stats() stats.Network {
	stats := s.stats
	stats.JitterMS = 1e3 * s.path.jitter / float64(max(s.track.ClockRate, 1))
	stats.RoundTripMS = 1e3 * s.path.roundTrip.Typical().Seconds()
	return stats
}

// LayerLevel returns the level that a layered sender announces, or zero.
func (s *Stream) LayerLevel() int { return int(s.sender.state.Level) }

// Problem says why the packets that arrive yield nothing, in words that an installer
// can act on. It is nil if they are taken, or none has come for 2 s. It returns the
// same error for as long as the cause lasts, and allocates only for a new cause.
func (s *Stream) Problem() error {
	if err := s.KeyProblem(); err != nil {
		return err
	}
	return s.mismatch.problem(s.track, s.now)
}

// OffersKeyframes says whether the sender has offered to answer RequestKeyframe, and can be reached.
func (s *Stream) OffersKeyframes() bool { return s.feedback.send != nil && s.track.PLI }

// Asks says whether lost packets may be asked for again.
func (s *Stream) Asks() bool { return s.asks }

// RepairTime returns the latency that repair wants on top of the jitter of
// original packets. It is zero unless packets have lately been lost and the
// sender has been seen to answer.
func (s *Stream) RepairTime() time.Duration { return s.path.allowance.Value() }
