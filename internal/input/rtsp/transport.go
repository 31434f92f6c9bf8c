package rtsp

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// offer writes a Transport header (RFC 2326, section 12.39). First is the
// channel or the port for RTP.
func (t transport) offer(profile string, first int) string {
	switch t {
	case overTCP:
		return fmt.Sprintf("%s/TCP;unicast;interleaved=%d-%d", profile, first, first+1)
	case overMulticast:
		return profile + ";multicast"
	}
	return fmt.Sprintf("%s;unicast;client_port=%d-%d", profile, first, first+1)
}

// answer is what a server's Transport header says. What it leaves out, or
// writes so that it cannot be read, is nil or invalid.
type answer struct {
	transport                    transport
	channels, ports, serverPorts *[2]int
	source, group                netip.Addr
}

// parseAnswer takes the transport that was offered unless the header shows another.
func parseAnswer(header string, offered transport) answer {
	header, _, _ = strings.Cut(header, ",")
	p := parameters(header)
	a := answer{transport: offered, channels: parsePair(p["interleaved"]), ports: parsePair(p["port"]), serverPorts: parsePair(p["server_port"])}
	a.source, _ = netip.ParseAddr(p["source"])
	if group, _ := netip.ParseAddr(p["destination"]); group.IsMulticast() {
		a.group = group
	}
	switch {
	case strings.Contains(strings.ToUpper(header), "/TCP"), a.channels != nil && offered == overTCP:
		a.transport = overTCP
	case a.group.IsValid():
		if a.transport = overMulticast; a.ports == nil {
			a.ports = parsePair(p["client_port"])
		}
	case offered == overTCP && (a.serverPorts != nil || p["client_port"] != ""):
		a.transport = overUDP
	}
	return a
}

// parsePair reads "first-second", or "first" for it and the next.
func parsePair(text string) *[2]int {
	before, after, _ := strings.Cut(text, "-")
	first, err := strconv.ParseUint(strings.TrimSpace(before), 10, 16)
	if err != nil {
		return nil
	}
	second, err := strconv.ParseUint(strings.TrimSpace(after), 10, 16)
	if err != nil {
		second = first + 1
	}
	return &[2]int{int(first), int(second)}
}
