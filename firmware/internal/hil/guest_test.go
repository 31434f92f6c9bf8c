//go:build hil

package hil

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var cores = make(chan struct{}, runtime.NumCPU())

// takeCore limits the busy guests to one for each core. Tests that mostly wait take none.
func takeCore(t *testing.T) {
	cores <- struct{}{}
	t.Cleanup(func() { <-cores })
}

// guest is QEMU's virt machine, started from a card through U-Boot. It can
// reach nothing; three ports on loopback lead into it.
type guest struct {
	board
	card    card
	port    int // TCP to its SSH, and UDP to the same port; TCP to the next leads to port 80
	monitor string
	qemu    *testkit.Process
	devices []string // more arguments for QEMU
	network string   // more options for its network
	// realTime is for a guest that plays a stream. Any other gives way to it, and has a clock
	// that counts instructions while it is busy, so that load cannot make it miss its own time limits.
	realTime bool
}

func newGuest(t *testing.T, c card) *guest {
	private, err := os.MkdirTemp("", "hil") // short enough for a socket's name
	testkit.Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(private) })
	g := &guest{card: c, port: testkit.Ports(t, 2), monitor: filepath.Join(private, "qmp")}
	key := filepath.Join(private, "key")
	testkit.Run(t, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
	g.card.put(t, "authorized_keys.txt", contents(t, key+".pub"))
	// A host key that changed at a restart would be refused.
	g.board = board{"-F", "/dev/null", "-i", key, "-p", fmt.Sprint(g.port), "-o", "IdentitiesOnly=yes",
		"-o", "StrictHostKeyChecking=accept-new", "-o", "UserKnownHostsFile=" + private + "/hosts", "root@127.0.0.1"}
	return g
}

func (g *guest) powerOn(t *testing.T) {
	// With ACPI, the machine has no GPIO chip. With a random seed, the kernel isolates
	// its page tables, which is very slow to emulate.
	args := []string{"-M", "virt,acpi=off,dtb-randomness=off", "-cpu", "cortex-a53", "-m", "512", "-display", "none",
		"-bios", "build/trees/image/usr/lib/u-boot/qemu_arm64/u-boot.bin", "-serial", "stdio", "-qmp", "unix:" + g.monitor + ",server,nowait",
		"-drive", "if=none,id=card,format=raw,throttling.bps-write=25000000,file=" + string(g.card), // a card's speed
		"-device", fmt.Sprint("virtio-blk-pci,drive=card,addr=1,serial=", g.port),
		"-netdev", "user,id=net," + g.forwards() + g.network,
		"-device", "virtio-net-pci,netdev=net,romfile=", "-device", "i6300esb"}
	if args = append(args, g.devices...); g.realTime {
		g.qemu = testkit.Start(t, "qemu-system-aarch64", args...)
	} else {
		g.qemu = testkit.Start(t, "nice", append([]string{"qemu-system-aarch64", "-icount", "shift=2"}, args...)...)
	}
}

// logJournalIfFailed is deferred by a test, so that it runs while the guest still does.
func (g *guest) logJournalIfFailed(t *testing.T) {
	if t.Failed() {
		journal, _ := g.try("systemctl --failed --no-legend; journalctl -q -o short-monotonic | grep -v sshd | tail -n 80", nil)
		t.Log(journal)
	}
}

func (g *guest) forwards() string {
	return fmt.Sprintf("restrict=on,hostfwd=tcp:127.0.0.1:%d-:22,hostfwd=udp:127.0.0.1:%[1]d-:%[1]d,hostfwd=tcp:127.0.0.1:%d-:80", g.port, g.port+1)
}

// awaitConsole waits until the serial console has shown text so many times since power came.
func (g *guest) awaitConsole(t *testing.T, text string, times int) {
	t.Helper()
	await(t, fmt.Sprintf("%q on the console", text), 100*time.Millisecond, func() bool {
		ended, shown := syscall.Kill(g.qemu.PID(), 0) != nil, strings.Count(g.qemu.Output(), text) >= times
		if ended && !shown {
			t.Fatalf("QEMU ended before %q was on the console", text)
		}
		return shown
	})
}

// awaitLogin waits until the player and SSH are up.
func (g *guest) awaitLogin(t *testing.T) {
	t.Helper()
	g.awaitConsole(t, "), version", 1)
	g.awaitSSH(t)
}

func (g *guest) awaitSSH(t *testing.T) {
	t.Helper()
	await(t, "SSH", time.Second, func() bool {
		_, err := g.try("true", nil)
		return err == nil
	})
}

// ask sends QEMU one command of its machine protocol.
func (g *guest) ask(t *testing.T, command string, arguments map[string]string, result any) {
	t.Helper()
	conn, err := net.Dial("unix", g.monitor)
	testkit.Must(t, err)
	defer conn.Close()
	request := map[string]any{"execute": command, "id": 1}
	if arguments != nil {
		request["arguments"] = arguments
	}
	fmt.Fprintln(conn, `{"execute": "qmp_capabilities"}`)
	testkit.Must(t, json.NewEncoder(conn).Encode(request))
	for replies := json.NewDecoder(conn); ; {
		var reply struct {
			ID            int
			Return, Error json.RawMessage
		}
		testkit.Must(t, replies.Decode(&reply))
		switch {
		case reply.Error != nil:
			t.Fatalf("%s: %s", command, reply.Error)
		case reply.ID == 1:
			testkit.Must(t, json.Unmarshal(reply.Return, &result))
			return
		}
	}
}

// written returns how many bytes have gone to the card since power came.
func (g *guest) written(t *testing.T) (bytes int64) {
	var disks []struct {
		Stats struct {
			Bytes int64 `json:"wr_bytes"`
		}
	}
	g.ask(t, "query-blockstats", nil, &disks)
	for _, disk := range disks {
		bytes += disk.Stats.Bytes
	}
	return bytes
}

// expect runs each line, and compares what it prints.
func (g *guest) expect(t *testing.T, lines map[string]string) {
	t.Helper()
	for line, want := range lines {
		if got, err := g.try(line, nil); got != want || err != nil {
			t.Errorf("%s: got %q (%v), want %q", line, got, err, want)
		}
	}
}
