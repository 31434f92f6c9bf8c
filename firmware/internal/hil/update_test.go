//go:build hil

package hil

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// bundle signs a slot's image with a key of that name, and returns the path.
func bundle(t *testing.T, slot, version, signer string) string {
	key, cert := folder+signer+".key", folder+signer+".pem"
	built(t, signer+".pem", "firmware/scripts/make-key", key, cert)
	name := filepath.Base(slot) + "." + version + "." + signer + ".raucb"
	return built(t, name, "env", "VERSION="+version, "firmware/scripts/make-bundle", key, cert, folder+name, slot)
}

func goodBundle(t *testing.T) string { return bundle(t, goodSlot(t), "v1.2.0", "owner") }

// tinySlot is a slot's image that holds no kernel.
func tinySlot(t *testing.T) string {
	return built(t, "noise.img", "dd", "if=/dev/urandom", "of="+folder+"noise.img", "bs=1M", "count=1")
}

// newUpdatableGuest starts a guest, and returns for each bundle a command that installs it.
// They lie on disks of their own, as emulating SSH's cipher would take minutes.
func newUpdatableGuest(t *testing.T, bundles ...string) (g *guest, installs []string) {
	g = newGuest(t, newCard(t))
	installs = g.attach(t, bundles...)
	bundle(t, tinySlot(t), "v1.0.2", "owner")
	g.card.put(t, "update-cert.pem", contents(t, folder+"owner.pem"))
	g.card.put(t, "playoutd.toml", fmt.Sprintf("source = \"rtp://@:%d\"\naudio = \"none\"\nvideo = \"none\"\n", g.port))
	g.powerOn(t)
	g.expectRunning(t, "A confirmed")
	return g, installs
}

func (g *guest) attach(t *testing.T, bundles ...string) (installs []string) {
	for i, path := range bundles {
		g.devices = append(g.devices, "-drive", "if=virtio,format=raw,readonly=on,file="+path)
		installs = append(installs, fmt.Sprintf("head -c %d /dev/vd%c | playoutd-update", size(t, path), 'b'+i))
	}
	return installs
}

func size(t *testing.T, path string) int64 {
	info, err := os.Stat(path)
	testkit.Must(t, err)
	return info.Size()
}

// expectRunning checks the slot, and that the player has opened the port of the user's config.
func (g *guest) expectRunning(t *testing.T, slot string) {
	t.Helper()
	g.awaitLogin(t)
	if got := g.run(t, "/usr/libexec/playoutd/slot"); !strings.HasPrefix(got, slot) {
		t.Fatalf("slot %s is running, want %s", got, slot)
	}
	await(t, "the configured port", time.Second, func() bool { return g.run(t, fmt.Sprint("ss -Huln sport = ", g.port)) != "" })
	t.Log("running slot", slot, "with its config")
}

func TestBadUpdatesAreRefusedOrRolledBack(t *testing.T) {
	t.Parallel()
	takeCore(t)
	crashing := bundle(t, slotWith(t, "crashing.img", "v1.0.1", "/usr/bin/playoutd", "#!/bin/sh\nexit 1\n"), "v1.0.1", "owner")
	g, installs := newUpdatableGuest(t, crashing)
	defer g.logJournalIfFailed(t)

	g.run(t, "sync")
	small, before := contents(t, bundle(t, tinySlot(t), "v1.0.2", "owner")), g.written(t)
	for name, bad := range map[string]string{
		"a truncated bundle":  small[:len(small)/2],
		"an unsigned bundle":  small[:strings.LastIndex(small, "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02")-4] + strings.Repeat("\x00", 8),
		"another's signature": contents(t, bundle(t, tinySlot(t), "v1.0.2", "other")),
	} {
		output, err := g.try("playoutd-update", strings.NewReader(bad))
		if err == nil || !strings.Contains(output, "was not installed") || g.written(t) != before {
			t.Fatalf("%s was not refused:\n%s", name, output)
		}
		t.Log(name, "was refused")
	}

	g.run(t, installs[0])
	g.awaitConsole(t, "Starting slot B, starts left 1", 1)
	g.awaitConsole(t, "Slot A (confirmed)", 2)
	g.expectRunning(t, "A confirmed")
}

func TestPowerCutsDuringAnUpdate(t *testing.T) {
	takeCore(t) // before the others, as it is the longest
	t.Parallel()
	good := goodBundle(t)
	g, installs := newUpdatableGuest(t, good)
	defer g.logJournalIfFailed(t)
	cut := func(when string) {
		g.qemu.Kill()
		state, _ := g.card.bootState(t)
		t.Log("power cut", when, "leaving", state)
		g.powerOn(t)
	}
	updateUntil := func(line string, input io.Reader, reached func() bool) {
		ssh, failed := g.board, make(chan string, 1)
		go func() { // ends with the power
			if output, err := ssh.try(line, input); err != nil {
				failed <- output
			}
		}()
		await(t, "the moment to cut", 20*time.Millisecond, func() bool {
			if len(failed) > 0 {
				t.Fatal("the update failed by itself:", <-failed)
			}
			return reached()
		})
	}

	stalled, stall, err := os.Pipe()
	testkit.Must(t, err)
	defer stall.Close()
	updateUntil("playoutd-update", io.MultiReader(strings.NewReader(contents(t, good)[:2<<20]), stalled), func() bool { return g.run(t, "find /tmp -name update.raucb -size +1M") != "" })
	cut("while the bundle arrives")
	g.expectRunning(t, "A confirmed")
	// An ordinary start writes to the data partition alone.
	g.expect(t, map[string]string{"sync; awk '{ n = $7 - n } END { print n }' /sys/block/vda/vda4/stat /sys/block/vda/stat": "0"})

	for _, percent := range []int64{10, 80} {
		updateUntil(installs[0], nil, func() bool { return g.written(t) > size(t, goodSlot(t))*percent/100 })
		cut(fmt.Sprintf("with %d%% of the slot written", percent))
		g.expectRunning(t, "A confirmed")
	}

	updateUntil(installs[0], nil, func() bool {
		state, _ := g.card.bootState(t)
		return strings.Contains(state, "BOOT_ORDER=B A;")
	})
	cut("as the new slot is activated")
	g.awaitConsole(t, "Slot B (trial)", 1)
	cut("during the new slot's trial")
	g.awaitConsole(t, "Slot B is confirmed", 1)
	g.expectRunning(t, "B confirmed")

	// QEMU never tears a write, as a card can.
	g.qemu.Kill()
	_, offset := g.card.bootState(t)
	testkit.Run(t, "dd", "if=/dev/urandom", "of="+string(g.card), "conv=notrunc", "count=1", fmt.Sprint("seek=", offset/512))
	cut("in the middle of writing the confirmation")
	g.expectRunning(t, "A confirmed")
}

func TestFirstReleasesCardTakesTodaysBundle(t *testing.T) {
	t.Parallel()
	takeCore(t)
	g := newGuest(t, firstReleaseCard(t))
	defer g.logJournalIfFailed(t)
	install := g.attach(t, goodBundle(t))[0]
	g.devices = append(g.devices, "-device", "bochs-display,romfile=,xres=640,yres=360")
	g.card.put(t, "update-cert.pem", contents(t, folder+"owner.pem"))
	g.card.put(t, "playoutd.toml", fmt.Sprintf("source = \"rtp://@:%d\"\nlatency = \"1s\"\n", g.port))
	g.powerOn(t)
	g.awaitConsole(t, "Slot A (confirmed), version 147ca7c", 1)
	g.awaitLogin(t)
	g.run(t, install)
	g.awaitConsole(t, "Slot B is confirmed", 1)
	g.expectRunning(t, "B confirmed")
	g.expect(t, map[string]string{
		"uname -n": "playoutd", "cat /etc/playoutd-version": "v1.0.0", "systemctl --failed --no-legend": "", "ls -A /data/media": "",
	})

	// The next bundle goes to the other slot. It holds no kernel, so U-Boot comes back.
	if output, err := g.try("playoutd-update", strings.NewReader(contents(t, bundle(t, tinySlot(t), "v1.0.2", "owner")))); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	g.awaitConsole(t, "Starting slot A, starts left 2", 1)
	g.awaitConsole(t, "Starting slot B, starts left 9", 1)

	g.qemu.Kill()
	g.realTime = true
	g.powerOn(t)
	g.expectRunning(t, "B confirmed")
	g.run(t, "udevadm settle; modprobe snd-aloop")
	g.awaitProgramme(t)
}
