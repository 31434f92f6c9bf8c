//go:build hil

package hil

import (
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// Raspberry Pi OS is not fetched. A Debian of this machine's kind stands in, with
// the same partitions, boot files and first-boot hooks.
func TestImageFromAStandInForRaspberryPiOS(t *testing.T) {
	t.Parallel()
	takeCore(t)
	if os.Geteuid() != 0 || runtime.GOARCH != "amd64" {
		t.Skip("this needs root on a PC")
	}
	base := built(t, "stand-in.img", "firmware/internal/hil/testdata/make-stand-in", folder+"stand-in.img")
	c := flash(t, built(t, "raspios.img", "firmware/scripts/make-raspios", base, folder+"raspios.img"))
	image := string(c)
	testkit.Must(t, os.Truncate(image, 4<<30))
	c.put(t, "system.toml", "hostname = \"hall\"\n")
	read := func(name string) string { return testkit.Run(t, "mtype", "-i", image+"@@8M", "::"+name) }
	if !strings.Contains(read("config.txt"), "[pi5]\ndtoverlay=cma,cma-512") || !strings.Contains(read("playoutd.toml"), "source =") {
		t.Error("the boot partition lacks its files")
	}
	g := newGuest(t, c)
	defer g.logJournalIfFailed(t)
	g.qemu = testkit.Start(t, "qemu-system-x86_64", "-m", "512", "-display", "none", "-serial", "stdio",
		"-kernel", base+".kernel", "-initrd", base+".initrd", "-append", strings.TrimSpace(read("cmdline.txt"))+" console=ttyS0",
		"-drive", "if=virtio,format=raw,file="+image, "-nic", "user,model=virtio,"+g.forwards())
	g.awaitConsole(t, "Multi-User System", 1)
	g.awaitSSH(t)
	g.expect(t, map[string]string{
		"uname -n": "hall", "systemctl is-active playoutd": "active", "systemctl --failed --no-legend": "",
		`awk '$1 ~ "^/dev" && $4 !~ /^ro/ { print $2 }' /proc/mounts`: "/data\n/var/lib/playoutd",
		"df --output=size /data | awk 'END { print ($1 > 2000000) }'": "1",
	})
}
