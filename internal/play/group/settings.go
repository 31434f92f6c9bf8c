package group

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/playoutd/playoutd/internal/base/identity"
	"github.com/playoutd/playoutd/internal/config"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

const (
	// DefaultPort is where a member listens unless it is told otherwise, or that is busy.
	DefaultPort = 5110
	longestName = 63
	longestWait = 2 * time.Second
)

// check finds the mistakes in a group's settings that need no network to see.
func check(s *config.Group) error {
	switch {
	case s.GroupName == "" && (s.GroupListen != "" || len(s.GroupPeer) > 0):
		return errors.New("--group-listen and --group-peer need a group; add --group NAME")
	case s.GroupName == "":
		return nil
	case len(s.GroupName) > longestName || dropUnprintable(s.GroupName) != s.GroupName:
		return fmt.Errorf("%q is not a group's name; give plain text of at most %d bytes", s.GroupName, longestName)
	case s.GroupMaxWait < 0 || time.Duration(s.GroupMaxWait) > longestWait:
		return fmt.Errorf("--group-max-wait is out of range; give between 0s and %v", longestWait)
	case len(s.GroupPeer) > protocol.MaxMembers:
		return fmt.Errorf("there are more than %d of --group-peer; one or two are enough to find the rest", protocol.MaxMembers)
	case s.GroupListen != "" && !isAddress(s.GroupListen, true):
		return fmt.Errorf("--group-listen %q is not an address of this host; write HOST:PORT or :PORT, such as :%d", s.GroupListen, DefaultPort)
	}
	for _, peer := range s.GroupPeer {
		if !isAddress(peer, false) {
			return fmt.Errorf("--group-peer %q is not a member's address; write HOST:PORT, such as 192.0.2.7:%d", peer, DefaultPort)
		}
	}
	return nil
}

// isAddress says whether text is a unicast HOST:PORT, or if allowed one for any host.
func isAddress(text string, allowAny bool) bool {
	host, port, err := net.SplitHostPort(text)
	number, portErr := strconv.ParseUint(port, 10, 16)
	ip, _ := netip.ParseAddr(host) // it may be a name
	return err == nil && portErr == nil && number > 0 && !ip.IsMulticast() && (allowAny || host != "" && !ip.IsUnspecified())
}

func labelOf(s *config.Group) (label protocol.Label) {
	text := dropUnprintable(cmp.Or(s.GroupLabel, identity.Name()))
	copy(label[:], strings.ToValidUTF8(text[:min(len(text), len(label))], ""))
	return label
}

// dropUnprintable drops all that could upset a terminal or a log.
func dropUnprintable(text string) string {
	return strings.Map(func(r rune) rune {
		if r == utf8.RuneError || !unicode.IsGraphic(r) {
			return -1
		}
		return r
	}, text)
}
