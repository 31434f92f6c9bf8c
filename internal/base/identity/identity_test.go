package identity

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestTwoCardsOfOneImageGetDifferentNames(t *testing.T) {
	for _, differing := range []string{"sys/firmware/devicetree/base/serial-number", "sys/class/net/eth0/address"} {
		name := func(host, value string) string {
			root := fstest.MapFS{
				"etc/machine-id": {Data: []byte("1234\n")}, "sys/class/net/eth0/device": {}, "sys/class/net/br0/address": {Data: []byte("02:42\n")},
				"sys/firmware/devicetree/base/serial-number": {Data: []byte("00000000\x00")},
			}
			root[differing] = &fstest.MapFile{Data: []byte(value)}
			return defaultName(host, func() string { return hardwareID(root) })
		}
		if a, b := name("playoutd", "a1"), name("playoutd", "b2"); a == b || !strings.HasPrefix(a, "playoutd-") {
			t.Errorf("by %s: %q and %q", differing, a, b)
		}
		if got := name("foyer", "a1"); got != "foyer" {
			t.Errorf("a host name of the user's became %q", got)
		}
	}
}

func TestANameMustFitInATopic(t *testing.T) {
	for name, fits := range map[string]bool{"Café 2. OG": true, "a/b": false, "#": false, "a\x1b[0m": false, "\xff": false, strings.Repeat("x", 64): false} {
		if err := SetName(name); (err == nil) != fits || (Name() == name) != fits {
			t.Errorf("%q: %v, and the name is %q", name, err, Name())
		}
	}
}
