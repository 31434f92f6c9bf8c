// Package mdns announces a group's member and finds the others, by DNS-SD (RFC
// 6763) over multicast DNS (RFC 6762) on IPv4.
//
// The libraries for this allocate for each packet on the network, and miss
// interfaces that come up after they start, as a board's do.
package mdns

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// Discovery is a responder and browser for one service.
type Discovery struct {
	service Service
	names   names
	query   []byte
	conn    *net.UDPConn
	changes *os.File
	links   []*link
	packet  packet
}

// Open makes the sockets. Run closes them.
func Open(service Service) (*Discovery, error) {
	d := &Discovery{service: service, names: service.names(), query: service.query(), packet: newPacket()}
	var err error
	if d.conn, err = openSocket(); err == nil {
		if d.changes, err = openChanges(); err == nil {
			return d, nil
		}
		d.conn.Close()
	}
	return nil, fmt.Errorf("cannot use mDNS (%w); find the group with --group-listen and --group-peer instead", err)
}

// Run calls found with the address of each member that it hears of, time and
// again, until ctx ends. Then it says goodbye. With a nil found, it only announces.
func (d *Discovery) Run(ctx context.Context, found func(netip.AddrPort)) {
	var changed atomic.Bool
	var watching sync.WaitGroup
	defer watching.Wait()
	defer d.changes.Close()
	defer d.conn.Close()
	// A read that times out allocates, so the loop is woken and does not poll.
	wake := func() { _ = d.conn.SetReadDeadline(time.Now()) } // fails only once closed
	defer context.AfterFunc(ctx, wake)()
	changed.Store(true)
	watching.Go(func() {
		for buffer := make([]byte, 64); ; wake() {
			if _, err := d.changes.Read(buffer); errors.Is(err, os.ErrClosed) {
				return
			}
			changed.Store(true)
		}
	})

	data, control := make([]byte, 9000), make([]byte, 64)
	for ctx.Err() == nil {
		if changed.Swap(false) {
			d.updateLinks(monotime.Now())
		}
		_ = d.conn.SetReadDeadline(time.Now().Add(d.sendDue(monotime.Now(), found != nil))) // fails only once closed
		if changed.Load() || ctx.Err() != nil {
			continue // that deadline may have undone a wake-up
		}
		if n, controlBytes, _, from, err := d.conn.ReadMsgUDPAddrPort(data, control); err == nil {
			d.receive(monotime.Now(), data[:n], from, arrivedOn(control[:controlBytes]), found)
		}
	}
	for _, l := range d.links {
		d.send(l, d.service.announcement(l.network.Addr(), 0), everyone)
	}
}

func (d *Discovery) updateLinks(now syncengine.Time) {
	places, membership := findPlaces(d.service.Only), ipv4.NewPacketConn(d.conn)
	group := net.UDPAddrFromAddrPort(everyone)
	d.links = slices.DeleteFunc(d.links, func(l *link) bool {
		gone := !slices.Contains(places, l.place)
		if gone {
			_ = membership.LeaveGroup(&net.Interface{Index: l.index}, group) // it may have gone with its interface
		}
		return gone
	})
	for _, p := range places {
		if d.linkOn(p.index) != nil || membership.JoinGroup(&net.Interface{Index: p.index}, group) != nil {
			continue
		}
		l := &link{
			place: p, announcement: d.service.announcement(p.network.Addr(), otherLife),
			control: (&ipv4.ControlMessage{IfIndex: p.index, Src: p.network.Addr().AsSlice()}).Marshal(),
		}
		l.start(now)
		d.links = append(d.links, l)
	}
}

func (d *Discovery) linkOn(index int) *link {
	if i := slices.IndexFunc(d.links, func(l *link) bool { return l.index == index }); i >= 0 {
		return d.links[i]
	}
	return nil
}

// sendDue sends what is due, and returns how long there is until more is.
func (d *Discovery) sendDue(now syncengine.Time, browsing bool) time.Duration {
	next := now.Add(longestQueryGap)
	for _, l := range d.links {
		answer, query := l.due(now)
		if answer {
			d.send(l, l.announcement, everyone)
		}
		if query && browsing {
			d.send(l, d.query, everyone)
		}
		next = min(next, l.answerDue, l.queryDue)
	}
	return next.Sub(now)
}

func (d *Discovery) send(l *link, packet []byte, to netip.AddrPort) {
	_, _, _ = d.conn.WriteMsgUDPAddrPort(packet, l.control, to) // the link may be going down
}

func (d *Discovery) receive(now syncengine.Time, data []byte, from netip.AddrPort, index int, found func(netip.AddrPort)) {
	l, p, legacy := d.linkOn(index), &d.packet, from.Port() != everyone.Port()
	if p.parse(data); l == nil || p.Response && (legacy || found == nil) {
		return
	}
	if p.Response {
		p.members(&d.names, found)
		return
	}
	switch question := p.unanswered(&d.names); {
	case question == nil:
	case !legacy:
		if l.asked(now); p.asksAsWeWould(&d.names) {
			l.overheard(now)
		}
	case l.network.Contains(from.Addr()) && now.Sub(l.answeredLegacy) > leastAnswerGap:
		l.answeredLegacy = now
		d.send(l, d.service.legacyAnswer(l.network.Addr(), p.ID, *question), from)
	}
}
