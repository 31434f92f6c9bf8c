package sap

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

const mostListed = 512

// Where announcements go (section 3): the global scope, the local one that AES67
// uses, the organisation's, the link's, PipeWire's own, and the IPv6 scopes.
const globalGroup, localGroup = "224.2.127.254", "239.255.255.255"

var groups = []string{globalGroup, localGroup, "239.195.255.255", "224.0.0.255", "224.0.0.56", "ff05::2:7ffe", "ff08::2:7ffe", "ff0e::2:7ffe"}

// Listener is told of announcements, by one call at a time.
type Listener interface {
	Heard(now syncengine.Time, a Announcement)
	// Tick comes twice a second. The problem is why no group could be joined, or nil.
	Tick(now syncengine.Time, problem error)
}

// Listen runs until ctx ends. Via names a network interface, or is empty.
func Listen(ctx context.Context, via string, listener Listener) error {
	var poller udp.Poller
	var sockets []*udp.Socket
	for _, group := range groups {
		socket, err := udp.Listen(netip.AddrPortFrom(netip.MustParseAddr(group), port), udp.Options{Interface: via})
		if err != nil && sockets == nil {
			return err
		} else if err != nil {
			continue // there may be no IPv6
		}
		defer socket.Close()
		sockets = append(sockets, socket)
		poller.Add(socket, func(d *udp.Datagram) {
			if a, ok := parse(d.Data, d.From.Addr()); ok {
				listener.Heard(d.Arrived, a)
			}
		})
	}
	var problem error
	var due syncengine.Time
	return poller.Run(ctx, time.Second/2, func(now syncengine.Time) {
		if problem != nil || now >= due { // an adapter that is plugged in again has lost its groups
			problem, due = sockets[0].Join(), now.Add(10*time.Second)
			for _, socket := range sockets[1:] {
				if socket.Join() == nil {
					problem = nil
				}
			}
		}
		listener.Tick(now, problem)
	})
}

// List returns the streams that are announced until ctx ends, by name.
func List(ctx context.Context, via string) ([]Announcement, error) {
	var d directory
	err := Listen(ctx, via, &d)
	slices.SortStableFunc(d.streams, func(a, b Announcement) int { return cmp.Compare(a.Name, b.Name) })
	return d.streams, cmp.Or(err, d.problem)
}

type directory struct {
	streams []Announcement
	problem error
}

func (d *directory) Heard(_ syncengine.Time, a Announcement) {
	d.streams = slices.DeleteFunc(d.streams, func(old Announcement) bool { return a.From == old.From && a.SDP == old.SDP || a.Replaces(old) })
	if !a.Deleted && len(d.streams) < mostListed {
		d.streams = append(d.streams, a)
	}
}

func (d *directory) Tick(_ syncengine.Time, problem error) { d.problem = problem }
