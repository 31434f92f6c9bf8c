package doctor

import (
	"path"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// route finds the interface on which multicast groups are joined by default.
func (m machine) route() checklist.Finding {
	const anywhere, multicast = "00000000", "000000E0"
	for _, wanted := range []string{multicast, anywhere} {
		for line := range strings.Lines(m.read("proc/net/route")) {
			if fields := strings.Fields(line); len(fields) > 1 && fields[1] == wanted {
				return pass.Because("multicast is joined on %s", fields[0])
			}
		}
	}
	return warn.Because("there is no default route; check the cable and DHCP or, for multicast without a router, set interface")
}

func (m machine) socketBuffers() checklist.Finding {
	most, err := strconv.Atoi(m.read("proc/sys/net/core/rmem_max"))
	switch {
	case err != nil:
		return skip.Because("net.core.rmem_max cannot be read")
	case most < udp.BufferBytes:
		return warn.Because("unless the player runs as root a socket gets %d KiB, which a keyframe can overflow; run sudo sysctl -w net.core.rmem_max=%d", most>>10, udp.BufferBytes)
	}
	return pass.Because("a socket may have %d KiB", most>>10)
}

func (m machine) wifi() checklist.Finding {
	found := skip.Because("no Wi-Fi interface is up")
	for _, folder := range m.glob("sys/class/net/*/wireless") {
		name := path.Base(path.Dir(folder))
		if m.read(path.Dir(folder)+"/operstate") == "down" {
			continue
		}
		state, err := m.command("iw", "dev", name, "get", "power_save")
		if err != nil { // not on an ordinary user's PATH
			state, err = m.command("/usr/sbin/iw", "dev", name, "get", "power_save")
		}
		switch {
		case err != nil:
			return warn.Because("cannot tell whether %s saves power; install the package iw", name)
		case strings.Contains(state, ": on"):
			return warn.Because("%s saves power, which holds packets back; run sudo iw dev %[1]s set power_save off, and set wifi.powersave=2 in NetworkManager", name)
		}
		found = pass.Because("%s does not save power", name)
	}
	return found
}
