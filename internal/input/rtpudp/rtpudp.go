// Package rtpudp is the source that listens on UDP: unicast or multicast, IPv4
// or IPv6, with an SDP or without. One goroutine serves all its sockets.
package rtpudp

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

// Source listens for the tracks of a description.
type Source struct {
	Media []sdp.Media
	// Discover says that the tracks are unknown: Media is then one line that gives only addresses.
	Discover bool
	// Exact binds a unicast address itself if it is ours. Otherwise only a loopback
	// address is, since a description may name the sender, or an address that we once had.
	Exact     bool
	Interface string
	Log       *slog.Logger
}

// port is one socket, which several tracks may share.
type port struct {
	address netip.AddrPort
	socket  *udp.Socket
	blocked []netip.Addr
	heard   syncengine.Time // when RTP last came
	senders *senders        // of the RTP that arrives here or that is reported on here
}

// listener is one run of a Source.
type listener struct {
	*Source
	ports  []*port
	uplink uplink
}

// Run implements media.Source.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	l := &listener{Source: s}
	defer l.close()
	lines, err := l.open()
	if err != nil {
		return err
	}
	var router *demux.Router
	if s.Discover {
		router = demux.Discover(sink, *s.Media[0].Formats[0], &l.uplink)
	} else {
		router = demux.New(sink, lines, media.Description{Uplink: &l.uplink})
	}
	router.Log = s.Log
	var poller udp.Poller
	for i, p := range l.ports {
		poller.Add(p.socket, func(d *udp.Datagram) {
			if !slices.Contains(p.blocked, d.From.Addr()) {
				p.note(d)
				router.Deliver(i, d.Data, d.From, d.Arrived)
			}
		})
	}
	// A track that is discovered late takes long to set up, which a visitor cannot afford.
	if !s.Discover {
		defer media.OfferVisits(sink, &poller)()
	}
	if groups := newMemberships(l.ports, sink); groups != nil {
		return poller.Run(ctx, time.Second, groups.maintain)
	}
	return poller.Run(ctx, 0, nil)
}

func (p *port) note(d *udp.Datagram) {
	if packet.IsRTCP(d.Data) {
		p.senders.control(d)
		return
	}
	p.heard = d.Arrived
	p.senders.data(d)
}

// open binds the ports of every playable line.
func (l *listener) open() ([]demux.Line, error) {
	lines := make([]demux.Line, len(l.Media))
	l.uplink.paths = make([]path, len(l.Media))
	l.uplink.shared = l.Discover
	for i, m := range l.Media {
		track := m.Formats[0]
		lines[i] = demux.Line{Formats: m.Formats, RTP: -1, RTCP: -1}
		if track.Skipped != "" {
			continue
		}
		rtcp, back := track.RTCP, path{}
		if track.RTP.Addr().IsMulticast() {
			// A unicast a=rtcp address is where reports go (RFC 5760); the sender's still come by the group.
			back.fixed = rtcp
			if !rtcp.Addr().IsMulticast() {
				rtcp = netip.AddrPortFrom(track.RTP.Addr(), rtcp.Port())
			}
		}
		var err error
		if lines[i].RTP, err = l.port(track.RTP, m, new(senders)); err != nil {
			return nil, err
		}
		back.senders = l.ports[lines[i].RTP].senders
		if lines[i].RTCP, err = l.port(rtcp, m, back.senders); err != nil {
			return nil, err
		}
		back.socket = l.ports[lines[i].RTCP].socket
		l.uplink.paths[i] = back
	}
	l.uplink.ports = l.ports
	if granted := l.ports[0].socket.Granted(); granted < udp.BufferBytes {
		l.Log.Info("the receive buffer is small, so large keyframes may be dropped; raise it with sysctl net.core.rmem_max",
			"granted", granted, "wanted", udp.BufferBytes)
	}
	return lines, nil
}

// port returns the index of the port for an address, and binds it if it is new.
func (l *listener) port(address netip.AddrPort, m sdp.Media, heard *senders) (int, error) {
	anywhere := netip.AddrPortFrom(netip.IPv6Unspecified(), address.Port())
	if ip := address.Addr(); !ip.IsMulticast() && !ip.IsLoopback() && !l.Exact {
		address = anywhere
	}
	if i := slices.IndexFunc(l.ports, func(p *port) bool { return p.address == address }); i >= 0 {
		return i, nil
	}
	options := udp.Options{Interface: l.Interface, Sources: m.Formats[0].Sources, TTL: cmp.Or(m.TTL, sdp.DefaultTTL)}
	socket, err := udp.Listen(address, options)
	if errors.Is(err, udp.ErrNotOurs) && !address.Addr().IsLoopback() {
		socket, err = udp.Listen(anywhere, options)
	}
	if err != nil {
		return 0, err
	}
	l.ports = append(l.ports, &port{address: address, socket: socket, blocked: m.Blocked, senders: heard})
	return len(l.ports) - 1, nil
}

func (l *listener) close() {
	for _, p := range l.ports {
		p.socket.Close()
	}
}
