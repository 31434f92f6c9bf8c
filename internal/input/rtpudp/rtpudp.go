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

	"github.com/playoutd/playoutd/internal/base/monotime"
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
	// SecondInterface, if set, is where the groups of Media's duplicates are joined.
	SecondInterface string
	// Overhear, if not nil, is shown each datagram first.
	Overhear func(datagram []byte)
	Log      *slog.Logger
}

// port is one socket, which several tracks may share.
type port struct {
	address netip.AddrPort
	socket  *udp.Socket
	blocked []netip.Addr
	heard   syncengine.Time // when RTP last came
	from    netip.Addr      // and from where
	senders *senders        // of the RTP that arrives here or that is reported on here
	track   int             // that it last fed
	fec     [2]fecPort      // by direction

	// Of a stream that is sent twice:
	duplicated bool
	first      int        // the index of the first path's port; otherwise its own
	bothPaths  bool       // they share this port, and differ in their sender
	firstFrom  netip.Addr // that of the first path
}

// listener is one run of a Source.
type listener struct {
	*Source
	ports      []*port
	uplink     uplink
	poller     udp.Poller
	router     *demux.Router
	redundancy redundancy
}

// Run implements media.Source.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	l := &listener{Source: s, redundancy: redundancy{Sink: sink}}
	defer l.close()
	lines, err := l.open()
	if err != nil {
		return err
	}
	if s.Discover {
		sink.Trouble(nil) // that of an earlier run, which no description may clear for long
		l.router = demux.Discover(&l.redundancy, *s.Media[0].Formats[0], &l.uplink)
	} else {
		l.router = demux.New(&l.redundancy, lines, media.Description{Uplink: &l.uplink})
	}
	l.router.Log = s.Log
	for i, p := range l.ports {
		l.poller.Add(p.socket, func(d *udp.Datagram) { l.receive(i, d) })
	}
	if s.Discover {
		l.poller.MayVisit = func() bool { return !l.router.Discovering(monotime.Now()) }
	}
	defer media.OfferVisits(sink, &l.poller)()
	if groups := newMemberships(l.ports, sink); groups != nil {
		defer groups.network.Close()
		return l.poller.Run(ctx, time.Second, groups.maintain)
	}
	return l.poller.Run(ctx, 0, nil)
}

func (l *listener) receive(index int, d *udp.Datagram) {
	if l.Overhear != nil {
		l.Overhear(d.Data)
	}
	p := l.ports[index]
	if slices.Contains(p.blocked, d.From.Addr()) {
		return
	}
	var header packet.RTP
	second := p.first != index || p.bothPaths && p.firstFrom.IsValid() && d.From.Addr() != p.firstFrom
	switch {
	case packet.IsRTCP(d.Data):
		p.senders.control(d)
	case header.ParseHeader(d.Data):
		if !second {
			l.seekFEC(p, d)
		}
		p.heard, p.from, p.firstFrom = d.Arrived, d.From.Addr(), cmp.Or(p.firstFrom, d.From.Addr())
		p.senders.data(d)
	default:
		if p.heard = d.Arrived; second { // bare MPEG-TS has no numbers to merge by
			return
		}
	}
	if l.redundancy.port, l.redundancy.path = l.ports[p.first], 0; second {
		l.redundancy.path = 1
	}
	l.router.Hurried = d.InVisit
	l.router.Deliver(p.first, d.Data, d.From, d.Arrived)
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
		ports, err := l.openLine(m, l.Interface, new(senders))
		if err != nil {
			return nil, err
		}
		lines[i].RTP, lines[i].RTCP = ports[0], ports[1]
		back := path{socket: l.ports[ports[1]].socket, senders: l.ports[ports[0]].senders}
		if track.RTP.Addr().IsMulticast() {
			back.fixed = track.RTCP
		}
		l.uplink.paths[i] = back
		if m.Duplicate != nil {
			if err := l.openDuplicate(*m.Duplicate, ports); err != nil {
				return nil, err
			}
		}
	}
	l.uplink.ports = l.ports
	if granted := l.ports[0].socket.Granted(); granted < udp.BufferBytes {
		l.Log.Info("the receive buffer is small, so large keyframes may be dropped; raise it with sysctl net.core.rmem_max",
			"granted", granted, "wanted", udp.BufferBytes)
	}
	return lines, nil
}

// openLine returns the indexes of a line's RTP and RTCP ports.
func (l *listener) openLine(m sdp.Media, networkInterface string, heard *senders) (ports [2]int, err error) {
	track := m.Formats[0]
	rtcp := track.RTCP
	// A unicast a=rtcp address is where reports go (RFC 5760); the sender's still come by the group.
	if track.RTP.Addr().IsMulticast() && !rtcp.Addr().IsMulticast() {
		rtcp = netip.AddrPortFrom(track.RTP.Addr(), rtcp.Port())
	}
	options := udp.Options{Interface: networkInterface, Sources: track.Sources, TTL: cmp.Or(m.TTL, sdp.DefaultTTL)}
	if ports[0], err = l.port(track.RTP, options, m.Blocked, heard); err == nil {
		ports[1], err = l.port(rtcp, options, m.Blocked, l.ports[ports[0]].senders)
	}
	return ports, err
}

// openDuplicate binds a line's second path, which feeds the ports of its first.
func (l *listener) openDuplicate(m sdp.Media, first [2]int) error {
	second, err := l.openLine(m, cmp.Or(l.SecondInterface, l.Interface), l.ports[first[0]].senders)
	if err != nil {
		return err
	}
	for i := range slices.Backward(first[:]) { // RTP last, in case RTCP shares its port
		l.ports[second[i]].first = first[i]
		l.ports[first[i]].duplicated, l.ports[first[i]].bothPaths = true, first[i] == second[i]
	}
	return nil
}

// port returns the index of the port for an address, and binds it if it is new.
func (l *listener) port(address netip.AddrPort, options udp.Options, blocked []netip.Addr, heard *senders) (int, error) {
	anywhere := netip.AddrPortFrom(netip.IPv6Unspecified(), address.Port())
	if ip := address.Addr(); !ip.IsMulticast() && !ip.IsLoopback() && !l.Exact {
		address = anywhere
	}
	if i := slices.IndexFunc(l.ports, func(p *port) bool { return p.address == address }); i >= 0 {
		return i, nil
	}
	socket, err := udp.Listen(address, options)
	if errors.Is(err, udp.ErrNotOurs) && !address.Addr().IsLoopback() {
		socket, err = udp.Listen(anywhere, options)
	}
	if err != nil {
		return 0, err
	}
	l.ports = append(l.ports, &port{address: address, socket: socket, blocked: blocked, senders: heard, first: len(l.ports), track: media.MaxTracks})
	return len(l.ports) - 1, nil
}

func (l *listener) close() {
	for _, p := range l.ports {
		p.socket.Close()
		p.fec[0].close()
		p.fec[1].close()
	}
}
