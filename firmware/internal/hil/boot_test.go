//go:build hil

package hil

import (
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// A Pi's three idle cores spin until the kernel starts them. With a thread each, they starve the one that works.
const oneThread = "tcg,thread=single"

// QEMU does not run the Pi's own firmware, so it is handed what that would load from the card.
func (c card) firmwareFiles(t *testing.T, treeName string) (uboot, tree string) {
	files := t.TempDir()
	testkit.Run(t, "mcopy", "-i", string(c)+"@@8M", "::u-boot.bin", "::"+treeName, files)
	return files + "/u-boot.bin", files + "/" + treeName
}

// hideUnfitDevices keeps two drivers from starting. QEMU's model of the Pi's watchdog restarts the
// machine as soon as it is armed. And no VideoCore answers vchiq_platform_init, which then
// leaves its threads to run on freed memory, so that the kernel sometimes panics.
func hideUnfitDevices(t *testing.T, tree string) {
	hidden := regexp.MustCompile(`brcm(,bcm\d+-(pm|vchiq))`).ReplaceAllString(contents(t, tree), "none$1")
	testkit.Must(t, os.WriteFile(tree, []byte(hidden), 0o644))
}

func TestPi3NamesItsBoard(t *testing.T) {
	t.Parallel()
	takeCore(t)
	c := newCard(t)
	uboot, tree := c.firmwareFiles(t, "bcm2837-rpi-3-b.dtb")
	hideUnfitDevices(t, tree)
	g := &guest{qemu: testkit.Start(t, "qemu-system-aarch64", "-M", "raspi3b", "-accel", oneThread, "-display", "none", "-no-reboot",
		"-kernel", uboot, "-dtb", tree, "-drive", "if=sd,format=raw,file="+string(c), "-serial", "null", "-serial", "stdio")}
	g.awaitConsole(t, "Raspberry Pi 3 Model B (rpi3), waiting", 1)
	t.Log(regexp.MustCompile(`Slot A.*`).FindString(g.qemu.Output()))
}

// startInitrd boots the good slot's kernel and initrd, with no boot loader.
func startInitrd(t *testing.T, commandLine string, machine ...string) *guest {
	files := t.TempDir()
	for _, name := range []string{"vmlinuz", "initrd"} {
		testkit.Run(t, "/usr/sbin/debugfs", "-R", "dump "+name+" "+files+"/"+name, goodSlot(t))
	}
	return &guest{qemu: testkit.Start(t, "qemu-system-aarch64", append(machine, "-display", "none",
		"-kernel", files+"/vmlinuz", "-initrd", files+"/initrd", "-append", "panic=1 cryptomgr.notests "+commandLine)...)}
}

// The real init would arm the watchdog, at which QEMU restarts, so this one only loads the driver.
func TestPanicInTheInitrdRestartsAPi(t *testing.T) {
	t.Parallel()
	takeCore(t)
	_, tree := newCard(t).firmwareFiles(t, "bcm2837-rpi-3-b.dtb")
	g := startInitrd(t, `earlycon=pl011,0x3f201000 keep_bootcon rdinit=/bin/busybox -- modprobe bcm2835_wdt`, "-M", "raspi3b", "-accel", oneThread, "-dtb", tree, "-serial", "stdio")
	g.awaitConsole(t, "Kernel panic", 1)
	testkit.Eventually(t, "a second start", func() bool { return strings.Count(g.qemu.Output(), "Linux version") > 1 })
}

func TestHangInTheInitrdRestarts(t *testing.T) {
	t.Parallel()
	g := startInitrd(t, "", "-M", "virt,acpi=off,dtb-randomness=off", "-cpu", "cortex-a53", "-m", "512", "-serial", "stdio", "-nic", "none",
		"-device", "i6300esb", "-drive", "if=virtio,format=raw,throttling.bps-read=1,file="+string(newCard(t))) // a card that never answers
	g.awaitConsole(t, "Linux version", 2)
	if strings.Contains(g.qemu.Output(), "Kernel panic") {
		t.Error("a panic restarted it, and not the watchdog")
	}
}

// fitToRaspi4b edits the device tree $0 for QEMU's model of a Pi 4.
const fitToRaspi4b = `
	# The card is on the controller that a real Pi 4 gives to Wi-Fi. The two swap addresses, and keep their names and order.
	fdtput -t x $0 /emmc2bus/mmc@7e340000 reg 0 7e300000 100
	fdtput -t x $0 /soc/mmc@7e300000 reg 7e340000 100
	# There is no GPIO expander to switch the card's supply.
	fdtput -d $0 /emmc2bus/mmc@7e340000 vmmc-supply vqmmc-supply
	# The kernel hangs as it opens the mini UART, so the console moves to the PL011.
	fdtput -t s $0 /soc/serial@7e215040 status disabled
	fdtput -r $0 /soc/serial@7e201000/bluetooth
	fdtput -t s $0 /chosen stdout-path serial0:115200n8
	# The display's blocks and the heat sensor are missing.
	for node in gpu scb/gpu@7ec00000 $(fdtget -l $0 /soc | grep -E '@7e[cf]|^avs' | sed 's,^,soc/,'); do
		fdtput -t s $0 /$node status disabled
	done`

// Debian 13's QEMU has raspi4b.
func TestPi4ReadsItsEnvironmentAndNamesItsBoard(t *testing.T) {
	t.Parallel()
	takeCore(t)
	const tools = "build/trees/qemu"
	if runtime.GOARCH != "amd64" {
		t.Skip("this needs a PC")
	}
	testkit.Run(t, "firmware/scripts/fetch-tree", tools, "13", "amd64", "qemu-system-arm")
	c := flash(t, built(t, "rpi4.img", "firmware/scripts/make-card", "rpi4", goodSlot(t), folder+"rpi4.img"))
	uboot, tree := c.firmwareFiles(t, "bcm2711-rpi-4-b.dtb")
	hideUnfitDevices(t, tree)
	testkit.Run(t, "sh", "-ec", fitToRaspi4b, tree)
	libraries := tools + "/usr/lib/x86_64-linux-gnu"
	g := &guest{qemu: testkit.Start(t, libraries+"/ld-linux-x86-64.so.2", "--library-path", libraries, tools+"/usr/bin/qemu-system-aarch64",
		"-M", "raspi4b", "-accel", oneThread, "-display", "none", "-no-reboot", "-kernel", uboot, "-dtb", tree,
		"-drive", "if=sd,format=raw,file="+string(c), "-serial", "stdio")}
	g.awaitConsole(t, "Starting kernel", 1)
	if console := g.qemu.Output(); !regexp.MustCompile(`Loading Environment from FAT.*\s*OK`).MatchString(console) || strings.Contains(console, "Hit any key") {
		t.Error("U-Boot did not take the card's environment")
	}
	g.awaitConsole(t, "(rpi4), waiting", 1)
}
