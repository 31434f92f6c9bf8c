package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// groupRequest is the kernel's group_source_req, which starts like group_req.
type groupRequest struct {
	index         uint32
	_             [0]uintptr // sockaddr_storage is aligned like a pointer
	group, source struct {
		sockaddr
		_ [128 - unsafe.Sizeof(sockaddr{})]byte
	}
}

// Join joins the multicast group that the socket is bound to: on the chosen interface, or else
// where the routing table says. With no route, as with no DHCP, it joins on every interface
// that is up. It fails while there is none; joining twice does no harm.
func (s *Socket) Join() error {
	index, err := s.interfaceIndex()
	if err != nil {
		return err
	}
	interfaces, _ := net.Interfaces() // without them, only a route can choose
	s.mu.Lock()
	defer s.mu.Unlock()
	err = s.joinOn(index)
	unrouted := index == 0 && errors.Is(err, unix.ENODEV)
	for _, candidate := range slices.Backward(interfaces) { // so that the first is the one that sends
		if !slices.Contains(s.joined, candidate.Index) {
			s.joined = append(s.joined, candidate.Index)
		}
		const usable = net.FlagUp | net.FlagRunning | net.FlagMulticast
		if unrouted && candidate.Flags&(usable|net.FlagLoopback) == usable && s.joinOn(candidate.Index) == nil {
			err = nil
		}
	}
	if err != nil {
		return fmt.Errorf("cannot join %s (%w); connect the network, or choose one with --interface", s.local.Addr(), err)
	}
	return nil
}

func (s *Socket) joinOn(index int) (err error) {
	request := s.request(index)
	if len(s.options.Sources) == 0 {
		err = s.setMembership(unix.MCAST_JOIN_GROUP, request, unix.EADDRINUSE)
	}
	for _, source := range s.options.Sources {
		request.source.set(netip.AddrPortFrom(source, 0), s.ipv6)
		err = cmp.Or(err, s.setMembership(unix.MCAST_JOIN_SOURCE_GROUP, request, unix.EADDRNOTAVAIL))
	}
	if err == nil {
		s.sendThrough(index)
	}
	return err
}

// Leave undoes Join. The network hears of it once no socket of this host is a member.
// It names every interface that there was, since the route may have moved or the adapter
// gone, and a socket can hold only 20 memberships.
func (s *Socket) Leave() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, index := range append(s.joined, 0) {
		_ = s.setMembership(unix.MCAST_LEAVE_GROUP, s.request(index), 0) // it may never have joined
	}
	s.joined = s.joined[:0]
}

func (s *Socket) request(index int) *groupRequest {
	request := &groupRequest{index: uint32(index)}
	request.group.set(s.local, s.ipv6)
	return request
}

// setMembership takes the error that means "already so" for success.
func (s *Socket) setMembership(option int, request *groupRequest, already unix.Errno) error {
	level := unix.IPPROTO_IP
	if s.ipv6 {
		level = unix.IPPROTO_IPV6
	}
	raw := unsafe.Slice((*byte)(unsafe.Pointer(request)), unsafe.Sizeof(*request))
	if err := unix.SetsockoptString(s.fd, level, option, string(raw)); !errors.Is(err, already) {
		return err
	}
	return nil
}

// sendThrough chooses the interface for multicast. Only one family's option applies.
func (s *Socket) sendThrough(index int) {
	_ = unix.SetsockoptIPMreqn(s.fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, &unix.IPMreqn{Ifindex: int32(index)})
	_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_IF, index)
}

// interfaceIndex is looked up for each use, because an adapter that is plugged in again gets a new one.
func (s *Socket) interfaceIndex() (int, error) {
	return interfaceIndex(cmp.Or(s.local.Addr().Zone(), s.options.Interface))
}

func interfaceIndex(wanted string) (int, error) {
	if wanted == "" {
		return 0, nil
	}
	interfaces, err := net.Interfaces()
	if err != nil {
		return 0, fmt.Errorf("cannot list the network interfaces: %w", err)
	}
	var names []string
	for _, candidate := range interfaces {
		if candidate.Name == wanted || hasAddress(candidate, net.ParseIP(wanted)) {
			return candidate.Index, nil
		}
		names = append(names, candidate.Name)
	}
	return 0, fmt.Errorf("there is no network interface %q; choose from %s", wanted, strings.Join(names, ", "))
}

func hasAddress(candidate net.Interface, ip net.IP) bool {
	if ip == nil {
		return false
	}
	addresses, _ := candidate.Addrs() // it may have just gone
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.Equal(ip) {
			return true
		}
	}
	return false
}
