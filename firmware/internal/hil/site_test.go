//go:build hil

package hil

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// The address is the one that QEMU's ports lead to.
const siteSettings = "hostname = \"hall\"\r\naddress = \"10.0.2.15/24\"\r\ngateway = \"10.0.2.2\"\r\ntime-zone = \"Asia/Tokyo\"\r\nptp = true\r\n"

// asService starts a command with the player's user and view of the files.
const asService = "nsenter -m -t $(systemctl show --value -p MainPID playoutd) setpriv --reuid playoutd --regid playoutd --init-groups "

func (g *guest) checkSite(t *testing.T) {
	defer g.logJournalIfFailed(t)
	g.expect(t, map[string]string{
		"date +%Z": "JST",
		"ip -4 route show default | cut -d' ' -f3,7 | head -1":            "10.0.2.2 static",
		"systemctl is-active playoutd-ptp systemd-timesyncd | paste -sd,": "active,inactive",
	})
	await(t, "ptp4l to listen", 2*time.Second, func() bool { return strings.Contains(g.run(t, "journalctl -qu playoutd-ptp"), "to LISTENING") })

	// A second cable, which leads to no DHCP server and has no static address.
	g.run(t, "rm -r /run/systemd/network/50-cable.network.d && networkctl reload")
	g.run(t, "ip link add usb0 type veth peer name far && ip link set far up")
	defer g.run(t, "ip link delete usb0")
	await(t, "a link-local address", 2*time.Second, func() bool { return strings.Contains(g.run(t, "ip -4 address show usb0"), "inet 169.254.") })
	// While the first cable is up, the kernel lends its address to the second.
	route := g.run(t, "ip link set eth0 down; ip route get 239.1.2.3; ip link set eth0 up")
	if !strings.Contains(route, "dev usb0 src 169.254.") {
		t.Errorf("with no DHCP, multicast goes by %q", route)
	}
}

func newStick(t *testing.T) string {
	stick, file := filepath.Join(t.TempDir(), "stick"), filepath.Join(t.TempDir(), "clip.txt")
	testkit.Must(t, os.WriteFile(file, []byte("on the stick"), 0o600))
	testkit.Run(t, "sh", "-ec", `truncate -s 8M $0; mformat -i $0 ::; mcopy -i $0 $1 ::`, stick, file)
	return stick
}

func (g *guest) checkStorage(t *testing.T) {
	mounted := func() bool { return g.run(t, "findmnt -no TARGET /media/usb || true") != "" }
	g.ask(t, "device_add", map[string]string{"driver": "usb-storage", "drive": "stick", "id": "usb"}, nil)
	await(t, "the stick", 2*time.Second, mounted)
	g.expect(t, map[string]string{
		asService + "cat /media/usb/clip.txt":                                          "on the stick",
		"findmnt -no OPTIONS /media/usb | cut -c-3":                                    "ro,",
		asService + "touch /data/media/a /var/lib/playoutd/b && ls /data/state/b":      "/data/state/b",
		fmt.Sprintf("df --output=size /data | awk 'END { print ($1 > %d) }'", 900<<10): "1",
	})
	g.ask(t, "device_del", map[string]string{"id": "usb"}, nil)
	await(t, "the stick to go", 2*time.Second, func() bool { return !mounted() })
}
