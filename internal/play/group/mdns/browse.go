package mdns

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	dns "golang.org/x/net/dns/dnsmessage"
	"golang.org/x/net/ipv4"
)

const (
	// A responder answers a one-shot query once in leastAnswerGap, so each round waits that long.
	browseRounds, browseRound, lastRound = 3, leastAnswerGap + 100*time.Millisecond, 400 * time.Millisecond
	mostInstances                        = 4096
)

// Instance is a service that Browse found.
type Instance struct {
	Address netip.AddrPort
	Tag     string
}

// Browse lists the instances of a type under any of some subtypes, in 2.6 s. It asks by
// one-shot queries (RFC 6762, section 5.1) on each interface, and announces nothing.
func Browse(ctx context.Context, kind string, tags ...string) ([]Instance, error) {
	places := findPlaces(netip.Addr{})
	if len(places) == 0 {
		return nil, errors.New("no network interface can use mDNS; connect one, or give the players' addresses")
	}
	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return nil, fmt.Errorf("cannot use mDNS: %w", err)
	}
	defer conn.Close()
	_ = conn.SetReadBuffer(4 << 20) // all answer at once; the next round makes up for a smaller one

	found, data, p := map[string]Instance{}, make([]byte, 9000), newPacket()
	for round := 1; round <= browseRounds && ctx.Err() == nil; round++ {
		for _, place := range places {
			control := (&ipv4.ControlMessage{IfIndex: place.index, Src: place.network.Addr().AsSlice()}).Marshal()
			for _, tag := range tags {
				_, _, _ = conn.WriteMsgUDPAddrPort(Service{Type: kind, Tag: tag}.query(), control, everyone) // the link may be going down
			}
		}
		wait := browseRound
		if round == browseRounds {
			wait = lastRound
		}
		_ = conn.SetReadDeadline(time.Now().Add(wait)) // fails only once closed
		for n, from, err := conn.ReadFromUDPAddrPort(data); err == nil; n, from, err = conn.ReadFromUDPAddrPort(data) {
			// Only a neighbour's word counts, and only about itself.
			if slices.ContainsFunc(places, func(p place) bool { return p.network.Contains(from.Addr()) }) && len(found) < mostInstances {
				p.parse(data[:n])
				p.instances(kind, tags, from.Addr(), found)
			}
		}
	}
	return slices.Collect(maps.Values(found)), ctx.Err()
}

// instances adds by name, so that one on two of our networks is listed once.
func (p *packet) instances(kind string, tags []string, from netip.Addr, found map[string]Instance) {
	for _, tag := range tags {
		subtype := Service{Type: kind, Tag: tag}.names().group
		if pointer := p.find(&subtype, dns.TypePTR); pointer != nil {
			if service := p.find(&pointer.target, dns.TypeSRV); service != nil {
				found[pointer.target.String()] = Instance{netip.AddrPortFrom(from, service.port), tag}
			}
		}
	}
}
