// Package udp is the socket layer of receivers, senders and relays: datagrams in
// batches, with the kernel's arrival times and drop counts.
//
// It calls the kernel itself because package net cannot wait on several sockets
// in one goroutine, and the batch calls of x/net allocate for each datagram.
package udp

import (
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// BufferBytes is the buffer that each socket asks for: a few 4K keyframes.
// The kernel uses the memory only while datagrams wait in it.
const BufferBytes = 4 << 20

// ErrNotOurs is wrapped by Listen's error for an address that this host does not have.
var ErrNotOurs error = unix.EADDRNOTAVAIL

// Options says how a socket treats multicast.
type Options struct {
	Interface string       // a name or an address; empty lets the routing table choose
	Sources   []netip.Addr // join only these senders
	TTL       int          // of what is sent to a group; zero is the system's default
}

// Socket is a non-blocking UDP socket. Its methods are safe for concurrent use,
// and after Close they do nothing.
type Socket struct {
	local   netip.AddrPort
	options Options
	ipv6    bool
	dropped atomic.Uint32

	mu       sync.Mutex
	fd       int // -1 once closed
	out      outbox
	notice   int   // says that the port is only borrowed; else -1
	reclaims bool  // it binds a port that is borrowed
	joined   []int // the interfaces that may have its membership
}

// Listen binds a socket. An unspecified address takes both IPv4 and IPv6, and
// port 0 takes a free port. A multicast address is shared with other
// programs, and receives nothing until Join.
func Listen(address netip.AddrPort, options Options) (*Socket, error) {
	if _, err := interfaceIndex(options.Interface); err != nil {
		return nil, err
	}
	s := newSocket(address, options)
	err := s.openAnyFamily()
	if errors.Is(err, unix.EADDRINUSE) { // a borrower may have it, or have just let go
		s.reclaims = isBorrowed(address.Port())
		err = s.open()
	}
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("UDP port %d is busy (%w); stop the program that holds it (ss -ulpn names it) or use another port", address.Port(), err)
	case errors.Is(err, unix.EACCES):
		return nil, fmt.Errorf("UDP port %d is reserved (%w); use a port above 1023", address.Port(), err)
	case err != nil:
		return nil, fmt.Errorf("cannot listen on %s (%w); check the address", address, err)
	}
	return s, nil
}

func newSocket(address netip.AddrPort, options Options) *Socket {
	return &Socket{local: address, options: options, ipv6: !address.Addr().Is4() || address.Addr().IsUnspecified(), notice: -1}
}

func (s *Socket) openAnyFamily() error {
	err := s.open()
	if errors.Is(err, unix.EAFNOSUPPORT) && s.local.Addr().IsUnspecified() {
		s.ipv6 = false
		err = s.open()
	}
	return err
}

func (s *Socket) open() (err error) {
	family := unix.AF_INET
	if s.ipv6 {
		family = unix.AF_INET6
	}
	if s.fd, err = unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	s.configure()
	if err = s.bind(); err != nil {
		s.Close()
	} else if s.reclaims {
		s.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 0)
	}
	return err
}

func (s *Socket) set(level, option, value int) bool {
	return unix.SetsockoptInt(s.fd, level, option, value) == nil
}

// configure sets options that the socket can work without, so it ignores failures.
func (s *Socket) configure() {
	if !s.set(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, BufferBytes) {
		s.set(unix.SOL_SOCKET, unix.SO_RCVBUF, BufferBytes)
	}
	if !s.set(unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, BufferBytes) {
		s.set(unix.SOL_SOCKET, unix.SO_SNDBUF, BufferBytes)
	}
	s.set(unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1)
	s.set(unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
	s.set(unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0) // or other sockets' groups arrive here too
	s.set(unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	s.set(unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0)
	if s.local.Addr().IsMulticast() || s.reclaims {
		s.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	}
	if s.options.TTL > 0 {
		s.set(unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, s.options.TTL)
		s.set(unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_HOPS, s.options.TTL)
	}
	if index, err := s.interfaceIndex(); err == nil {
		s.sendThrough(index)
	}
}

func (s *Socket) bind() error {
	address, port := s.local.Addr(), int(s.local.Port())
	if !s.ipv6 {
		name := &unix.SockaddrInet4{Port: port}
		if address.Is4() {
			name.Addr = address.As4()
		}
		return unix.Bind(s.fd, name)
	}
	index, err := s.interfaceIndex()
	if err != nil {
		return err
	}
	name := &unix.SockaddrInet6{Port: port, ZoneId: uint32(index)}
	// The kernel binds a link's own group only if it is told which link.
	needsLink := index == 0 && (address.IsLinkLocalMulticast() || address.IsInterfaceLocalMulticast())
	if !address.IsUnspecified() && !needsLink {
		name.Addr = address.As16()
	}
	return unix.Bind(s.fd, name)
}

// Local returns the address that Listen was given, with the port that it got.
func (s *Socket) Local() netip.AddrPort {
	s.mu.Lock()
	defer s.mu.Unlock()
	port := int(s.local.Port())
	switch name, _ := unix.Getsockname(s.fd); name := name.(type) {
	case *unix.SockaddrInet4:
		port = name.Port
	case *unix.SockaddrInet6:
		port = name.Port
	}
	return netip.AddrPortFrom(s.local.Addr(), uint16(port))
}

// Granted returns how much of BufferBytes the kernel gave for receiving.
func (s *Socket) Granted() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	size, _ := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	return size / 2 // it doubles the figure, for its own bookkeeping
}

// Dropped counts the datagrams that found the buffer full, up to the latest one read.
func (s *Socket) Dropped() uint64 { return uint64(s.dropped.Load()) }

// Close releases the socket, and takes it out of its Poller.
func (s *Socket) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fd >= 0 {
		_ = unix.Close(s.fd) // nothing is buffered
		s.fd = -1
	}
	if s.notice >= 0 {
		_ = unix.Close(s.notice)
		s.notice = -1
	}
}
