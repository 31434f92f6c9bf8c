package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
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

// Join joins the multicast group that the socket is bound to. It fails while the
// network is down; joining twice does no harm.
func (s *Socket) Join() error {
	index, err := s.interfaceIndex()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sendThrough(index)
	request := s.request(index)
	if len(s.options.Sources) == 0 {
		err = s.setMembership(unix.MCAST_JOIN_GROUP, request, unix.EADDRINUSE)
	}
	for _, source := range s.options.Sources {
		request.source.set(netip.AddrPortFrom(source, 0), s.ipv6)
		err = cmp.Or(err, s.setMembership(unix.MCAST_JOIN_SOURCE_GROUP, request, unix.EADDRNOTAVAIL))
	}
	if err != nil {
		return fmt.Errorf("cannot join %s (%w); connect the network, or choose one with --interface", s.local.Addr(), err)
	}
	return nil
}

// Leave undoes Join. The network hears of it once no socket of this host is a member.
func (s *Socket) Leave() {
	index, _ := s.interfaceIndex() // with 0, the kernel looks for the membership
	s.mu.Lock()
	defer s.mu.Unlock()
	_ = s.setMembership(unix.MCAST_LEAVE_GROUP, s.request(index), 0) // it may never have joined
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
