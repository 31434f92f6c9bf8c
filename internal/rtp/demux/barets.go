package demux

import (
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// TSPayloadType is the static payload type of MPEG-TS.
const TSPayloadType = 33

const (
	tsPacketBytes = 188
	tsSync        = 0x47
)

// BareTS gives RTP headers (RFC 2250) to MPEG-TS that is sent straight over
// UDP. Datagrams need not hold whole TS packets: ffmpeg's do not. It follows one
// sender until that falls silent. The zero value is ready.
type BareTS struct {
	from   netip.AddrPort
	heard  syncengine.Time
	header packet.RTP

	partial [tsPacketBytes]byte // the start of a TS packet that the next datagram completes
	have    int
	buffer  [packet.RTPHeaderBytes + tsPacketBytes + media.MaxPacketBytes]byte
}

// IsBareTS reports whether a datagram starts with a whole TS packet. No RTP packet does.
func IsBareTS(datagram []byte) bool { return len(datagram) >= tsPacketBytes && inStep(datagram) }

func inStep(data []byte) bool {
	for at := 0; at < len(data); at += tsPacketBytes {
		if data[at] != tsSync {
			return false
		}
	}
	return true
}

// Wrap reports whether a datagram is bare TS, and returns the RTP packet for
// it, valid until the next call. That is nil if no TS packet is complete yet.
func (b *BareTS) Wrap(datagram []byte, from netip.AddrPort, arrived syncengine.Time) (parsed []byte, bare bool) {
	live := b.heard != 0 && arrived.Sub(b.heard) < quiet
	switch {
	case len(datagram) > media.MaxPacketBytes:
		return nil, false
	case from == b.from && live:
	case live || !IsBareTS(datagram):
		return nil, false
	case from != b.from || b.heard == 0:
		b.from, b.have = from, 0
		b.header.SSRC++
	}
	b.heard = arrived

	rest := (tsPacketBytes - b.have) % tsPacketBytes
	if !inStep(datagram[min(rest, len(datagram)):]) { // a datagram was lost
		b.have = 0
		for !inStep(datagram) {
			datagram = datagram[1:]
		}
	}
	b.header.PayloadType, b.header.Timestamp = TSPayloadType, uint32(arrived.Sub(0)/time.Microsecond*9/100)
	parsed = append(append(b.header.Append(b.buffer[:0]), b.partial[:b.have]...), datagram...)
	whole := len(parsed) - (len(parsed)-packet.RTPHeaderBytes)%tsPacketBytes
	b.have = copy(b.partial[:], parsed[whole:])
	if whole == packet.RTPHeaderBytes {
		return nil, true
	}
	b.header.Sequence++
	return parsed[:whole], true
}
