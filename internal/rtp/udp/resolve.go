package udp

import (
	"context"
	"fmt"
	"net"
	"net/netip"
)

// Resolve reads HOST:PORT, and prefers a name's IPv4 address. An empty host gives the unspecified one.
func Resolve(ctx context.Context, text string) (netip.AddrPort, error) {
	host, portText, err := net.SplitHostPort(text)
	port, portErr := netip.ParseAddrPort("[::]:" + portText)
	if err != nil || portErr != nil || port.Port() == 0 {
		return port, fmt.Errorf("%q is not an address; write HOST:PORT with a port from 1 to 65535, such as 192.0.2.7:5004 or [::1]:5004", text)
	}
	if host == "" {
		return port, nil
	}
	found, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil || len(found) == 0 {
		return port, fmt.Errorf("the host %q cannot be found; check its name, or give its IP address", host)
	}
	best := found[0].Unmap()
	for _, address := range found {
		if address = address.Unmap(); address.Is4() && !best.Is4() {
			best = address
		}
	}
	return netip.AddrPortFrom(best, port.Port()), nil
}
