package fanout

import (
	"net/netip"

	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// portsPerTrack returns how far apart tracks lie at one address.
func (o Options) portsPerTrack() int {
	if o.FEC != (fec.Matrix{}) {
		return 6
	}
	return 2
}

// withoutExtension strips a packet's header extension, which SMPTE 2022 forbids and
// other FEC decoders cannot rebuild. The result lasts until the next call.
func (s *Server) withoutExtension(datagram []byte) []byte {
	var p packet.RTP
	if !p.Parse(datagram) {
		return datagram
	}
	p.Extensions = nil
	return p.Append(s.stripped[:0])
}

// sendFEC sends what is to follow a media packet, as it went on the wire.
func (s *Server) sendFEC(l *lane, datagram []byte) {
	to := l.route[Data]
	for direction, parity := range l.fec.Add(datagram) {
		if parity != nil {
			s.batches[Data].Add(parity, netip.AddrPortFrom(to.Addr(), to.Port()+fec.Direction(direction).PortOffset()))
		}
	}
}
