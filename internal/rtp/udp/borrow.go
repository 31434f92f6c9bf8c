package udp

import (
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
)

// Borrow binds a port that the user has not named, if it is free, and returns nil if not.
// It stays free for Listen, in any process, and for programs that set SO_REUSEADDR: the
// socket that was bound last gets the packets. For a multicast address it receives for as long
// as some other socket has joined the group.
func Borrow(address netip.AddrPort, options Options) *Socket {
	s := newSocket(address, options)
	if s.openAnyFamily() != nil {
		return nil
	}
	if address.Addr().IsMulticast() {
		s.set(unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 1)
		s.set(unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 1)
		return s
	}
	s.set(unix.SOL_SOCKET, unix.SO_REUSEADDR, 1)
	if s.notice, _ = unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); unix.Bind(s.notice, noticeName(address.Port())) != nil {
		s.Close()
		return nil
	}
	return s
}

// noticeName is the abstract socket whose existence says that a port is only borrowed.
func noticeName(port uint16) *unix.SockaddrUnix {
	return &unix.SockaddrUnix{Name: fmt.Sprint("@playoutd-borrowed-udp-", port)}
}

func isBorrowed(port uint16) bool {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	return unix.Connect(fd, noticeName(port)) == nil
}

// AddRunning is Add for a handler or a tick to call. It reuses the place of a socket that was closed.
func (p *Poller) AddRunning(socket *Socket, handle func(*Datagram)) error {
	at := slices.IndexFunc(p.watches, func(w watch) bool { return w.socket.closed() })
	if at < 0 {
		at, p.watches = len(p.watches), append(p.watches, watch{})
	}
	p.watches[at] = watch{socket: socket, handle: handle, latest: monotime.Now()}
	socket.mu.Lock()
	defer socket.mu.Unlock()
	return unix.EpollCtl(p.set, unix.EPOLL_CTL_ADD, socket.fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(at)})
}

func (s *Socket) closed() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.fd < 0
}
