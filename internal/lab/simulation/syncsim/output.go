package syncsim

import (
	"encoding/binary"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// output takes one receiver's packets, and makes units of them.
type output struct {
	*world
	medium syncengine.Medium
}

func (o output) Packet(p *media.Packet) {
	if p.Restart {
		o.engine.Restart(o.medium)
	}
	arrival := syncengine.Arrival{Timestamp: p.Timestamp, First: p.Arrived, Last: p.Arrived, Repaired: p.Repaired, AfterLoss: p.Lost > 0}
	position := time.Duration(binary.BigEndian.Uint64(p.Payload[positionAt:]))
	if o.medium == syncengine.Audio {
		o.takeSound(arrival, position, o.Sender.PacketLength)
	} else if o.assembly.add(p, arrival) {
		o.takePicture(o.assembly.arrival, position, p.Payload[0]&importanceBits == 0)
	}
}

func (o output) Late(timestamp uint32, arrived syncengine.Time) {
	o.engine.Late(o.medium, timestamp, arrived)
}

func (o output) SenderReport(ntp uint64, timestamp uint32, arrived syncengine.Time) {
	o.engine.SenderReport(o.medium, ntp, timestamp, arrived)
}

func (o output) Deadline(timestamp uint32) (syncengine.Time, bool) {
	return o.engine.Deadline(o.medium, timestamp)
}

func (o output) Buffer() (level, target time.Duration) {
	return o.engine.Buffered(o.medium, o.now), o.engine.Target()
}

// assembly joins a picture's fragments.
type assembly struct {
	arrival syncengine.Arrival
	whole   bool // so far
	broken  bool // a reference may be missing, so only a keyframe decodes
}

// add reports whether a packet completes a picture that decodes.
func (a *assembly) add(p *media.Packet, arrival syncengine.Arrival) bool {
	header, was := p.Payload[1], a.arrival
	a.broken = a.broken || p.Lost > 0 && !p.LostDisposable
	switch {
	case header&startBit != 0:
		a.arrival, a.whole = arrival, true
	case p.Lost > 0:
		a.whole = false
	case p.Repaired:
	case was.Repaired:
		a.arrival.First, a.arrival.Last, a.arrival.Repaired = p.Arrived, p.Arrived, false
	default:
		a.arrival.First, a.arrival.Last = min(was.First, p.Arrived), max(was.Last, p.Arrived)
	}
	if header&endBit == 0 || !a.whole {
		return false
	}
	a.broken = a.broken && header&typeBits != keyNAL&typeBits
	return !a.broken
}
