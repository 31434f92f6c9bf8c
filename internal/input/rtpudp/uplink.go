package rtpudp

import (
	"net/netip"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// path is one track's way back.
type path struct {
	socket  *udp.Socket
	fixed   netip.AddrPort // for multicast: the group, or its feedback target
	senders *senders
}

// uplink implements media.Uplink.
type uplink struct {
	paths  []path
	shared bool // every track takes the first path
	ports  []*port
}

func (u *uplink) SendRTCP(track int, datagram []byte) {
	if u.shared {
		track = 0
	}
	if track < 0 || track >= len(u.paths) || u.paths[track].socket == nil {
		return
	}
	p := &u.paths[track]
	ssrc, named := subject(datagram)
	to, count := p.senders.addresses(ssrc, named, monotime.Now())
	if count > 0 && p.fixed.IsValid() {
		to[0], count = p.fixed, 1
	}
	p.socket.SendMany(datagram, to[:count])
}

func (u *uplink) Dropped() (dropped uint64) {
	for _, p := range u.ports {
		dropped += p.socket.Dropped()
	}
	return dropped
}

// subject returns the SSRC that our feedback is about: the sender being played.
func subject(datagram []byte) (ssrc uint32, ok bool) {
	if !packet.Compound(datagram).Valid() { // SRTCP, which cannot be read
		return 0, false
	}
	for m := range packet.Compound(datagram).Messages {
		for block := range m.Receptions {
			return block.Source, true
		}
		if nack, ok := m.NACK(); ok {
			return nack.Source, true
		}
		if ssrc, ok := m.PLI(); ok {
			return ssrc, true
		}
	}
	return 0, false
}
