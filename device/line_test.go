package device

import (
	"fmt"
	"testing"
)

func TestFindingLinesWhereAChipHasALink(t *testing.T) {
	header := chip{"/dev/gpiochip0", "gpiochip0", "pinctrl-rp1", []string{"ID_SDA", "", "GPIO2"}}
	link, other := header, chip{"/dev/gpiochip10", "gpiochip10", "gpio-brcmstb", []string{"GPIO2", "WAKE"}}
	link.path = "/dev/gpiochip4"
	for _, c := range []struct {
		chips      []chip
		name, want string
		labels     []string
	}{
		{[]chip{header, link}, "1", "/dev/gpiochip0:1", nil},
		{[]chip{header, link}, "gpiochip4:2", "/dev/gpiochip4:2", nil},
		{[]chip{other, header, link}, "GPIO2", "/dev/gpiochip0:2", nil},
		{[]chip{other, header, link}, "WAKE", "/dev/gpiochip10:1", nil},
		{[]chip{other, header, link}, "1", "/dev/gpiochip0:1", []string{"pinctrl-rp1"}},
		{[]chip{other, header, link}, "1", "", nil},
		{[]chip{header}, "3", "", nil},
		{[]chip{header}, "-1", "", nil},
		{[]chip{header}, "", "", nil},
	} {
		got := ""
		if pin := findLine(c.chips, c.name, c.labels); pin != nil {
			got = fmt.Sprint(pin.path, ":", pin.offset)
		}
		if got != c.want {
			t.Errorf("%q with labels %q is %q, and not %q", c.name, c.labels, got, c.want)
		}
	}
}
