// Package fleet finds players, and asks or changes many at once.
package fleet

import (
	"context"
	"crypto/rand"
	"net/netip"
	"strings"

	"github.com/playoutd/playoutd/internal/base/identity"
	"github.com/playoutd/playoutd/internal/play/group/mdns"
)

// serviceType is that of a player's page. Its subtype is the page's scheme.
const serviceType = "_playoutd._tcp.local."

// Announce tells the network of a page until ctx ends, unless only this host or only IPv6 reaches it.
func Announce(ctx context.Context, page netip.AddrPort, secure bool) error {
	const longestLabel = 48 // with the ID, it must fit in a DNS label
	name := identity.Name()
	service := mdns.Service{
		Type: serviceType, Tag: "http", Port: page.Port(),
		ID: strings.ToLower(rand.Text()[:8]), Label: strings.ToValidUTF8(name[:min(len(name), longestLabel)], ""),
	}
	if secure {
		service.Tag = "https"
	}
	if address := page.Addr().Unmap(); !address.IsUnspecified() {
		if service.Only = address; address.IsLoopback() || !address.Is4() {
			return nil
		}
	}
	discovery, err := mdns.Open(service)
	if err == nil {
		discovery.Run(ctx, nil)
	}
	return err
}

// Find returns the URLs of the pages that are announced.
func Find(ctx context.Context) (urls []string, err error) {
	found, err := mdns.Browse(ctx, serviceType, "http", "https")
	for _, page := range found {
		urls = append(urls, page.Tag+"://"+page.Address.String())
	}
	return urls, err
}
