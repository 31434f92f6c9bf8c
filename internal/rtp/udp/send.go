package udp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// batchSize is the most datagrams that one system call moves.
const batchSize = 16

// message is the kernel's mmsghdr.
type message struct {
	unix.Msghdr
	size uint32
}

type outbox struct {
	messages [batchSize]message
	names    [batchSize]sockaddr
	data     unix.Iovec
}

// Send sends one datagram and reports whether the kernel took it. It never
// blocks or allocates.
func (s *Socket) Send(datagram []byte, to netip.AddrPort) bool {
	return s.SendMany(datagram, []netip.AddrPort{to}) == 1
}

// SendMany sends one datagram to each address, and returns how many the kernel
// took. An address that fails does not hold up the others.
func (s *Socket) SendMany(datagram []byte, to []netip.AddrPort) (sent int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	out := &s.out
	out.data.Base = unsafe.SliceData(datagram)
	out.data.SetLen(len(datagram))
	for len(to) > 0 && s.fd >= 0 {
		count := min(len(to), batchSize)
		for i, address := range to[:count] {
			size := out.names[i].set(address, !address.Addr().Unmap().Is4())
			out.messages[i].Msghdr = unix.Msghdr{Name: &out.names[i][0], Namelen: size, Iov: &out.data, Iovlen: 1}
		}
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&out.messages)), uintptr(count), 0, 0, 0)
		if errno != 0 {
			to = to[1:]
			continue
		}
		to, sent = to[n:], sent+int(n)
	}
	out.data.Base = nil
	return sent
}

// sockaddr is the kernel's sockaddr_in or sockaddr_in6. An IPv6 socket sends to either.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (a *sockaddr) set(address netip.AddrPort, ipv6 bool) (size uint32) {
	*a = sockaddr{}
	binary.BigEndian.PutUint16(a[2:], address.Port())
	ip := address.Addr().As16()
	if ipv6 {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
		copy(a[8:], ip[:])
		return unix.SizeofSockaddrInet6
	}
	binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
	copy(a[4:], ip[12:])
	return unix.SizeofSockaddrInet4
}

func (a *sockaddr) get() netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:])).Unmap(), port)
}
