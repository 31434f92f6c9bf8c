package udp

import (
	"errors"

	"golang.org/x/sys/unix"
)

// NetworkWatch notices changes of links, addresses and routes, by rtnetlink(7).
type NetworkWatch struct{ fd int }

// WatchNetwork starts a watch. Where the kernel refuses, it never reports a change.
func WatchNetwork() NetworkWatch {
	const groups = unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV6_ROUTE
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err == nil {
		_ = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups})
	}
	return NetworkWatch{fd}
}

// Changed reports whether anything has changed since the last call. It neither blocks nor allocates.
func (w NetworkWatch) Changed() (changed bool) {
	var discard [1]byte
	for {
		if _, err := unix.Read(w.fd, discard[:]); err != nil && !errors.Is(err, unix.ENOBUFS) {
			return changed
		}
		changed = true
	}
}

// Close ends the watch.
func (w NetworkWatch) Close() { _ = unix.Close(w.fd) }
