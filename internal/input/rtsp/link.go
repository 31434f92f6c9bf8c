package rtsp

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// link carries one track. Index 0 is for RTP, and 1 for RTCP.
type link struct {
	channels [2]int // over TCP
	sockets  [2]*udp.Socket
	peers    [2]netip.AddrPort // invalid if the server names no ports
	senders  []netip.Addr      // the only addresses that are listened to, if there are any
}

// listen binds an even port and the next.
func (l *link) listen(local netip.Addr) (port int, err error) {
	for range 32 {
		var first, second *udp.Socket
		if first, err = udp.Listen(netip.AddrPortFrom(local, 0), udp.Options{}); err != nil {
			break
		}
		got := first.Local().Port()
		if second, err = udp.Listen(netip.AddrPortFrom(local, got^1), udp.Options{}); err == nil {
			l.sockets[got&1], l.sockets[got&1^1] = first, second
			return int(got &^ 1), nil
		}
		first.Close()
	}
	return 0, err
}

// greet sends an empty packet from each port, so that a firewall or NAT lets the answers in.
func (l *link) greet(server netip.Addr, ports *[2]int) {
	if ports == nil {
		return
	}
	for i, greeting := range [][]byte{new(packet.RTP).Append(nil), packet.AppendReceiverReport(nil, 0)} {
		if ports[i] > 1 {
			l.peers[i] = netip.AddrPortFrom(server, uint16(ports[i]))
			l.sockets[i].Send(greeting, l.peers[i])
		}
	}
}

// join takes from the SDP what the answer leaves out.
func (l *link) join(a answer, described netip.AddrPort, options udp.Options) (err error) {
	group, ports := cmp.Or(a.group, described.Addr()), cmp.Or(a.ports, &[2]int{int(described.Port()), int(described.Port()) + 1})
	if !group.IsMulticast() || ports[0] == 0 {
		return fmt.Errorf("the server names no multicast group; %w", errRefused)
	}
	for i, port := range ports {
		l.peers[i] = netip.AddrPortFrom(group, uint16(port))
		if l.sockets[i], err = udp.Listen(l.peers[i], options); err != nil {
			return err
		}
		if err = l.sockets[i].Join(); err != nil {
			return err
		}
	}
	return nil
}

func (l *link) close() {
	for _, socket := range l.sockets {
		if socket != nil {
			socket.Close()
		}
	}
}

// reset closes a link that is not in use yet.
func (l *link) reset() {
	l.close()
	*l = link{channels: [2]int{-1, -1}}
}
