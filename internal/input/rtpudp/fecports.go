package rtpudp

import (
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

const (
	// FEC is sought again when a stream resumes after this long.
	fecSearchAfter = time.Second
	// An FEC port is given back after so many media packets with none: over two of the
	// largest matrices if it has had none yet, and many more if it has.
	fecSearchPackets, fecGonePackets = 256, 1 << 15
)

// fecPort is where one direction of a port's FEC would arrive.
type fecPort struct {
	socket *udp.Socket // nil while it is not held
	left   int         // media packets until it is given back
	found  bool
}

func (f *fecPort) close() {
	if f.socket != nil {
		f.socket.Close()
	}
	*f = fecPort{}
}

// seekFEC takes a port's RTP packet, before the port has noted it. Other streams may need
// the FEC ports, so they are only borrowed as a stream starts, and kept while FEC comes.
func (l *listener) seekFEC(p *port, d *udp.Datagram) {
	if p.heard == 0 || d.Arrived.Sub(p.heard) > fecSearchAfter {
		// If the columns' port is taken, then the next is not ours either.
		_ = l.borrow(p, fec.Column) && l.borrow(p, fec.Row)
	}
	for i := range p.fec {
		if f := &p.fec[i]; f.socket != nil && !p.address.Addr().IsMulticast() {
			if f.left--; f.left < 0 {
				f.close()
			}
		}
	}
}

func (l *listener) borrow(p *port, direction fec.Direction) bool {
	f, number := &p.fec[direction], p.address.Port()+direction.PortOffset()
	if f.socket != nil {
		return true
	}
	if number < p.address.Port() || slices.ContainsFunc(l.ports, func(other *port) bool {
		return other.address.Port() == number && (other.address.Addr() == p.address.Addr() || !other.address.Addr().IsMulticast())
	}) {
		return false
	}
	if f.socket = udp.Borrow(netip.AddrPortFrom(p.socket.Local().Addr(), number), udp.Options{}); f.socket == nil {
		return false
	}
	f.left = fecSearchPackets
	err := l.poller.AddRunning(f.socket, func(d *udp.Datagram) {
		switch isFEC := fec.Is(d.Data, direction); {
		case isFEC && d.From.Addr() == p.from && f.socket != nil:
			f.left, f.found = fecGonePackets, true
			l.redundancy.takeFEC(p, d.Data, direction, d.Arrived)
		case !isFEC && !f.found: // the port is another stream's
			f.close()
		}
	})
	if err != nil {
		f.close()
	}
	return err == nil
}
