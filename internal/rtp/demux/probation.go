package demux

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// GuessPackets is the most packets that a payload format is guessed from.
const GuessPackets = 64

const probationTimeout = 3 * time.Second

// probation holds the first packets of a stream that may become a track, so that
// junk starts none and a real stream keeps its first keyframe.
type probation struct {
	ssrc        uint32
	payloadType uint8
	sequence    uint16
	inSequence  int // packets that followed their predecessor
	heard       syncengine.Time

	count, used int
	held        [GuessPackets]struct {
		datagram []byte
		arrived  syncengine.Time
	}
	store []byte
}

// probationBytes holds the packets of a guess over UDP, or a second of whole NAL units over TCP.
const probationBytes = 512 << 10

type probations struct {
	streams [4]probation
	parsed  [GuessPackets]media.Packet
}

func newProbations() *probations {
	all := new(probations)
	for i := range all.streams {
		all.streams[i].store = realtime.Untouched[byte](probationBytes)
	}
	return all
}

// packets lends a probation's packets that have a payload.
func (all *probations) packets(t *probation) []media.Packet {
	parsed := all.parsed[:0]
	for _, held := range t.held[:t.count] {
		if p := Sample(held.datagram, held.arrived); len(p.Payload) > 0 {
			parsed = append(parsed, p)
		}
	}
	return parsed
}

// full says that the next packet may not fit.
func (t *probation) full() bool {
	return t.count == GuessPackets || t.used+media.MaxInterleavedBytes > len(t.store)
}

// hold adds a packet to its stream's probation. A new stream takes the place of the least convincing.
func (all *probations) hold(packet *packet.RTP, datagram []byte, arrived syncengine.Time) *probation {
	t := &all.streams[0]
	for i := range all.streams {
		candidate := &all.streams[i]
		if arrived.Sub(candidate.heard) > probationTimeout {
			candidate.reset()
		}
		if candidate.count > 0 && candidate.ssrc == packet.SSRC && candidate.payloadType == packet.PayloadType {
			t = candidate
			break
		}
		if candidate.inSequence < t.inSequence || candidate.inSequence == t.inSequence && candidate.heard < t.heard {
			t = candidate
		}
	}
	if t.ssrc != packet.SSRC || t.payloadType != packet.PayloadType || t.full() {
		t.reset()
	}
	if t.count > 0 && Follows(t.sequence, packet.Sequence) {
		t.inSequence++
	}
	t.ssrc, t.payloadType, t.sequence, t.heard = packet.SSRC, packet.PayloadType, packet.Sequence, arrived
	size := copy(t.store[t.used:], datagram)
	t.held[t.count].datagram, t.held[t.count].arrived = t.store[t.used:t.used+size], arrived
	t.count, t.used = t.count+1, t.used+size
	return t
}

func (t *probation) reset() { t.count, t.used, t.inSequence, t.heard = 0, 0, 0, 0 }

// Follows reports whether next is what a real stream sends after previous, a little loss allowed.
func Follows(previous, next uint16) bool { return next-previous-1 < 4 }
