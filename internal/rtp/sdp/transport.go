package sdp

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// transport fills in where a section's packets arrive, and from whom.
func (s *section) transport(top *section, all []*section, track *media.Track, m *Media) {
	connection := cmp.Or(s.connection, top.connection)
	for _, other := range all { // a lone c= that was put below an m=
		connection = cmp.Or(connection, other.connection)
	}
	address, ttl, err := parseConnection(connection)
	if err != nil {
		track.Skipped = err.Error()
	}
	port, err := strconv.ParseUint(s.port, 10, 16)
	if err != nil {
		track.Skipped = fmt.Sprintf("its port %.20q is not a number from 0 to 65535; correct the m= line", s.port)
	}
	if track.Crypto, err = s.crypto(top); err != nil {
		track.Skipped = err.Error()
	}
	m.TTL = ttl
	track.RTP = netip.AddrPortFrom(address, uint16(port))
	track.RTCP = s.rtcpAddress(top, track.RTP)

	filters := s.all("source-filter")
	if len(filters) == 0 {
		filters = top.all("source-filter")
	}
	track.Sources, m.Blocked = filtered(filters, "incl", address), filtered(filters, "excl", address)
}

// parseConnection reads "IN IP4 <address>[/<ttl>]". A host name stands for any address of ours.
func parseConnection(line string) (address netip.Addr, ttl int, err error) {
	for _, field := range strings.Fields(strings.ToLower(line)) {
		host, suffix, _ := strings.Cut(field, "/")
		if address, err = netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
			if address = address.Unmap(); address.Is4() {
				ttl = min(leadingNumber(suffix), 255)
			}
			return address, ttl, nil
		}
		switch first := leadingNumber(host); {
		case host == "localhost" && strings.Contains(strings.ToLower(line), "ip6"):
			return netip.IPv6Loopback(), 0, nil
		case host == "localhost":
			return netip.AddrFrom4([4]byte{127, 0, 0, 1}), 0, nil
		case first >= 224 && first < 240 && strings.Trim(host, "0123456789.") == "":
			return netip.IPv4Unspecified(), 0, fmt.Errorf("%.40q is not a multicast address; correct the c= line", host)
		}
	}
	return netip.IPv4Unspecified(), 0, nil
}

// rtcpAddress applies a=rtcp-mux (RFC 5761) and a=rtcp (RFC 3605).
func (s *section) rtcpAddress(top *section, rtp netip.AddrPort) netip.AddrPort {
	bare := s.protocol != "" && !strings.Contains(s.protocol, "RTP")
	if bare || len(s.all("rtcp-mux"))+len(top.all("rtcp-mux")) > 0 || rtp.Port() == 0 || rtp.Port() == 65535 {
		return rtp
	}
	line := s.last("rtcp")
	port := leadingNumber(line)
	if port == 0 || port > 65535 {
		return netip.AddrPortFrom(rtp.Addr(), rtp.Port()+1)
	}
	_, connection, _ := strings.Cut(line, " ")
	if address, _, _ := parseConnection(connection); !address.IsUnspecified() {
		return netip.AddrPortFrom(address, uint16(port))
	}
	return netip.AddrPortFrom(rtp.Addr(), uint16(port))
}

// filtered reads "<mode> IN IP4 <group or *> <source>..." (RFC 4570 section 3).
func filtered(filters []string, mode string, group netip.Addr) (sources []netip.Addr) {
	const most = 10 // the kernel's default limit for one socket
	for _, filter := range filters {
		f := strings.Fields(strings.ToLower(filter))
		if len(f) < 5 || f[0] != mode {
			continue
		}
		if named, _, _ := parseConnection(f[3]); !named.IsUnspecified() && named != group {
			continue
		}
		for _, field := range f[4:] {
			source, err := netip.ParseAddr(field)
			if err == nil && source.Is4() == group.Is4() && len(sources) < most && !slices.Contains(sources, source) {
				sources = append(sources, source)
			}
		}
	}
	return sources
}
