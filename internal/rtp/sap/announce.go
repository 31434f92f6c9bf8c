package sap

import (
	"context"
	"fmt"
	"hash/crc32"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// announceEvery is ffmpeg's and VLC's pace. The RFC's five minutes suit the Internet.
const announceEvery = 5 * time.Second

// Announce tells the network of a multicast stream until ctx ends, and then
// withdraws it. Tracks gives them with their addresses, or none while they are unknown.
func Announce(ctx context.Context, name string, options udp.Options, tracks func() []*media.Track) error {
	socket, err := udp.Listen(netip.AddrPortFrom(netip.IPv4Unspecified(), 0), options)
	if err != nil {
		return err
	}
	defer socket.Close()
	var last Announcement
	var to []netip.AddrPort
	version := time.Now().Unix()
	for wait := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			last.Deleted = true
			socket.SendMany(last.packet(), to)
			return nil
		case <-time.After(wait):
		}
		offered := tracks()
		if wait = 100 * time.Millisecond; len(offered) == 0 {
			continue
		}
		group := offered[0].RTP
		last, to, wait = describe(name, version, ownAddress(group, options.Interface), offered), scopesOf(group.Addr()), announceEvery
		socket.SendMany(last.packet(), to) // it fails while the network is down
	}
}

// describe derives the session's ID from its name, so that a restart replaces the old announcement.
func describe(name string, version int64, from netip.Addr, tracks []*media.Track) Announcement {
	family := "IP4"
	if from.Is6() {
		family = "IP6"
	}
	_, rest, _ := strings.Cut(sdp.Format(name, tracks), "\r\ns=")
	return Announcement{From: from, SDP: fmt.Sprintf("v=0\r\no=- %d %d IN %s %s\r\ns=%s", crc32.ChecksumIEEE([]byte(name))|1, version, family, from, rest)}
}

// scopesOf returns where to announce a group. For 239.0.0.0/8, AES67 devices
// listen only in the local scope, and ffmpeg only in the global one.
func scopesOf(group netip.Addr) []netip.AddrPort {
	at := func(text string) netip.AddrPort { return netip.AddrPortFrom(netip.MustParseAddr(text), port) }
	switch {
	case group.Is6():
		return []netip.AddrPort{at(fmt.Sprintf("ff0%x::2:7ffe", group.As16()[1]&0x0f))}
	case group.As4()[0] == 239:
		return []netip.AddrPort{at(localGroup), at(globalGroup)}
	}
	return []netip.AddrPort{at(globalGroup)}
}

// ownAddress returns the address that packets to a group leave from, or the unspecified one.
func ownAddress(group netip.AddrPort, via string) netip.Addr {
	if address, err := netip.ParseAddr(via); err == nil {
		return address.WithZone("")
	}
	if adapter, err := net.InterfaceByName(via); err == nil {
		addresses, _ := adapter.Addrs() // it may have just gone
		for _, address := range addresses {
			if own, err := netip.ParsePrefix(address.String()); err == nil && own.Addr().Is4() == group.Addr().Is4() {
				return own.Addr()
			}
		}
	}
	route, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(group)) // it sends nothing
	if err != nil {
		return netip.IPv4Unspecified()
	}
	defer route.Close()
	return route.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap().WithZone("")
}
