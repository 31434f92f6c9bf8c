package demux

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// GuessPackets is the most packets that a payload format is guessed from.
const GuessPackets = 64

// trial holds the first packets of a stream that may become a track, so that
// junk starts none and a real stream keeps its first keyframe.
type trial struct {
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
	store [GuessPackets * 1500]byte
}

type trials [4]trial

// hold adds a packet to its stream's trial. A new stream takes the place of the least convincing.
func (all *trials) hold(packet *packet.RTP, datagram []byte, arrived syncengine.Time) *trial {
	t := &all[0]
	for i := range all {
		candidate := &all[i]
		if arrived.Sub(candidate.heard) > 3*time.Second {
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
	if t.ssrc != packet.SSRC || t.payloadType != packet.PayloadType || t.count == len(t.held) || t.used+len(datagram) > len(t.store) {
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

func (t *trial) reset() { t.count, t.used, t.inSequence, t.heard = 0, 0, 0, 0 }

// Follows reports whether next is what a real stream sends after previous, a little loss allowed.
func Follows(previous, next uint16) bool { return next-previous-1 < 4 }
