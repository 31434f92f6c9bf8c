package mdns

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

var everyone = netip.MustParseAddrPort("224.0.0.251:5353")

// openSocket shares the port with Avahi and other players. It binds the group's
// address, which package net cannot, so it takes no unicast that is meant for
// them, and none from beyond the link.
func openSocket() (*net.UDPConn, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), "mdns")
	defer file.Close()
	if err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TTL, 255),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, 255),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: everyone.Addr().As4(), Port: int(everyone.Port())}),
	); err != nil {
		return nil, err
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

// arrivedOn returns the interface in the only control message that the socket asks for.
func arrivedOn(control []byte) int {
	if len(control) < unix.CmsgLen(unix.SizeofInet4Pktinfo) {
		return 0
	}
	return int(binary.NativeEndian.Uint32(control[unix.CmsgLen(0):]))
}

// openChanges returns a file that has something to read whenever an interface or its address changes.
func openChanges() (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR}); err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), "netlink"), nil
}

// place is an interface that can carry mDNS, and its address.
type place struct {
	index   int
	network netip.Prefix
}

// findPlaces takes any address, unless only is valid.
func findPlaces(only netip.Addr) (places []place) {
	const needed = net.FlagUp | net.FlagRunning | net.FlagMulticast
	interfaces, _ := net.Interfaces() // the next change brings another try
	for _, candidate := range interfaces {
		if candidate.Flags&(needed|net.FlagPointToPoint) != needed {
			continue
		}
		addresses, _ := candidate.Addrs() // it may have just gone
		for _, address := range addresses {
			if network, err := netip.ParsePrefix(address.String()); err == nil && network.Addr().Is4() && (!only.IsValid() || only == network.Addr()) {
				places = append(places, place{candidate.Index, network})
				break
			}
		}
	}
	return places
}
