package rtsp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

var errRefused = errors.New("check --rtsp-transport, and that the server has room for another viewer")

// link carries one track. Index 0 is for RTP, and 1 for RTCP.
type link struct {
	channels [2]int // over TCP
	sockets  [2]*udp.Socket
	peers    [2]netip.AddrPort // invalid if the server names no ports
	senders  []netip.Addr      // the only addresses that are listened to, if there are any
}

// setUp sets up each playable track. One that the server refuses is skipped, unless all are.
func (s *session) setUp() ([]demux.Line, error) {
	lines := make([]demux.Line, len(s.described.Media))
	s.links = make([]link, len(lines))
	var failure error
	for i, m := range s.described.Media {
		lines[i], s.links[i].channels = demux.Line{Formats: m.Formats, RTP: -1, RTCP: -1}, [2]int{-1, -1}
		for _, track := range m.Formats { // the SDP's addresses mean nothing here
			track.RTP, track.RTCP = netip.AddrPort{}, netip.AddrPort{}
		}
		if m.Formats[0].Skipped != "" {
			continue
		}
		err := s.setUpTrack(i, m)
		switch {
		case err == nil:
			lines[i].RTP, lines[i].RTCP = i, i
		case errors.Is(err, errRefused):
			failure = cmp.Or(failure, err)
			m.Skip(err.Error())
		default:
			return nil, err
		}
	}
	if sdp.Playable(s.described.Tracks()) != nil {
		return nil, failure
	}
	return lines, nil
}

func (s *session) setUpTrack(index int, m sdp.Media) error {
	l := &s.links[index]
	offer := headers.Transport{Protocol: headers.TransportProtocolUDP, Delivery: new(headers.TransportDeliveryUnicast)}
	switch s.transport {
	case overTCP:
		offer.Protocol, offer.InterleavedIDs = headers.TransportProtocolTCP, &[2]int{2 * index, 2*index + 1}
	case overMulticast:
		offer.Delivery = new(headers.TransportDeliveryMulticast)
	case overUDP:
		port, err := l.listen(s.control.tcp.LocalAddr().(*net.TCPAddr).AddrPort().Addr().Unmap())
		if err != nil {
			return err
		}
		offer.ClientPorts = &[2]int{port, port + 1}
	}
	response, err := s.control.ask(base.Setup, resolve(s.base, m.Control), base.Header{"Transport": offer.Marshal()})
	if errors.Is(err, errDenied) {
		return err
	}
	var answer headers.Transport
	if err != nil || response.StatusCode != base.StatusOK || answer.Unmarshal(response.Header["Transport"]) != nil || answer.Protocol != offer.Protocol {
		return fmt.Errorf("%s will not send the stream over %s; %w", s.control.target.address(), s.transport, errRefused)
	}
	s.takeSession(response)

	server := s.control.tcp.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("")
	switch s.transport {
	case overTCP:
		l.channels = *cmp.Or(answer.InterleavedIDs, offer.InterleavedIDs)
	case overMulticast:
		return l.join(answer, udp.Options{Interface: cmp.Or(s.via, s.control.tcp.LocalAddr().(*net.TCPAddr).IP.String()), TTL: sdp.DefaultTTL})
	case overUDP:
		named, _ := netip.ParseAddr(*cmp.Or(answer.Source2, new(""))) // it may send from another of its addresses
		l.senders = []netip.Addr{server, named}
		l.greet(server, answer.ServerPorts)
	}
	return nil
}

func (s *session) takeSession(response *base.Response) {
	var header headers.Session
	if header.Unmarshal(response.Header["Session"]) != nil {
		return
	}
	s.control.session = header.Session
	if header.Timeout != nil && *header.Timeout > 0 && *header.Timeout < 3600 {
		s.keepAlive = min(s.keepAlive, time.Duration(*header.Timeout)*time.Second/3)
	}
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

func (l *link) join(answer headers.Transport, options udp.Options) (err error) {
	group, _ := netip.ParseAddr(*cmp.Or(answer.Destination2, new("")))
	if !group.IsMulticast() || answer.Ports == nil {
		return fmt.Errorf("the server names no multicast group; %w", errRefused)
	}
	for i, port := range answer.Ports {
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
