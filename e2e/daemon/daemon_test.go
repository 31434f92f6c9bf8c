// Package daemon tests `playoutd run` as a process.
package daemon

import (
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// service is a daemon, and a stand-in for systemd that hears it.
type service struct {
	*testkit.Process
	t      *testing.T
	folder string
	notify net.PacketConn
}

func start(t *testing.T, config string) *service {
	t.Parallel()
	s := &service{t: t, folder: t.TempDir()}
	s.write(config)
	var err error
	s.notify, err = net.ListenPacket("unixgram", fmt.Sprint("@playoutd-", os.Getpid(), t.Name()))
	testkit.Must(t, err)
	t.Cleanup(func() { s.notify.Close() })
	s.Process = testkit.Start(t, "env", "-u", "DISPLAY", "WATCHDOG_USEC=400000", "NOTIFY_SOCKET="+s.notify.LocalAddr().String(),
		testkit.Playoutd(t), "run", "--config", filepath.Join(s.folder, "playoutd.toml"))
	return s
}

// write saves the config as Notepad would.
func (s *service) write(config string) {
	text := "\ufeffvideo = \"none\"\r\n" + strings.ReplaceAll(config, "\n", "\r\n")
	testkit.Must(s.t, os.WriteFile(filepath.Join(s.folder, "playoutd.toml.txt"), []byte(text), 0o644))
}

// awaitStatus waits until the watchdog is fed with a status that holds text.
func (s *service) awaitStatus(text string) {
	s.t.Helper()
	testkit.Must(s.t, s.notify.SetDeadline(time.Now().Add(testkit.Patience)))
	for buffer := make([]byte, 4096); ; {
		n, _, err := s.notify.ReadFrom(buffer)
		if err != nil {
			s.t.Fatalf("no status with %q: %v", text, err)
		}
		if message := string(buffer[:n]); strings.Contains(message, "WATCHDOG=1") && strings.Contains(message, text) {
			return
		}
	}
}

func TestMendedFileStartsPlaying(t *testing.T) {
	s := start(t, "\nlatancy = \"80ms\"\n")
	s.awaitStatus(`line 3: unknown key "latancy"; did you mean "latency"?`)

	port := testkit.Ports(t, 2)
	s.write(fmt.Sprintf("source = \"rtp://127.0.0.1:%d\"\naudio = \"wav:heard.wav\"\nlatency = \"400ms\"\n", port))
	s.awaitStatus(", waiting")
	testkit.AwaitPort(t, port)
	sender := testkit.Start(t, "ffmpeg", "-re", "-f", "lavfi", "-i", "sine=440:r=8000", "-t", "120", "-c:a", "pcm_mulaw", "-f", "rtp", fmt.Sprint("rtp://127.0.0.1:", port))
	var tone testkit.Tone
	testkit.Eventually(t, "sound in a file beside the config", func() bool {
		s.awaitStatus(", playing")
		tone = testkit.ReadWAV(t, filepath.Join(s.folder, "heard.wav")).Tone(0)
		return tone.Seconds > 0.3
	})
	if math.Abs(tone.Hz-440) > 5 {
		t.Errorf("heard %+v", tone)
	}

	sender.Kill()
	s.awaitStatus(", no-signal") // a silent sender is no reason to starve the watchdog
	if code := s.Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestHangupReadsTheFileAgain(t *testing.T) {
	port := testkit.Ports(t, 4)
	const config = "audio = \"none\"\nled-pin = \"gpiochip99:1\"\nsource = \"rtp://127.0.0.1:%d\"\n"
	s := start(t, fmt.Sprintf(config, port))
	testkit.AwaitPort(t, port)
	testkit.Eventually(t, "a word on the missing line", func() bool { return strings.Contains(s.Output(), "playing without a GPIO line") })
	s.write(fmt.Sprintf(config, port+2))
	testkit.Must(t, syscall.Kill(s.PID(), syscall.SIGHUP))
	testkit.AwaitPort(t, port+2)
}

func TestAnEditGivesAWaitingDaemonItsSource(t *testing.T) {
	s := start(t, "audio = \"none\"\n")
	s.awaitStatus(", waiting")
	port := testkit.Ports(t, 2)
	testkit.Must(t, config.Update(filepath.Join(s.folder, "playoutd.toml"), map[string]any{"source": fmt.Sprint("rtp://127.0.0.1:", port)}))
	testkit.AwaitPort(t, port)
}

func TestFailedServiceLeavesItRunningWithTheReason(t *testing.T) {
	s := start(t, "audio = \"none\"\nwatchdog = \"missing\"\n")
	s.awaitStatus("bad settings: watchdog: open missing")
	if code := s.Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestCheckAcceptsTheSampleAndRefusesABadValue(t *testing.T) {
	t.Parallel()
	playoutd, path := testkit.Playoutd(t), filepath.Join(t.TempDir(), "playoutd.toml")
	sample := testkit.Run(t, playoutd, "run", "--sample")
	for extra, want := range map[string]int{"": 0, "volume = 300": 1, "board = 'rpi9'": 1} {
		testkit.Must(t, os.WriteFile(path, []byte(sample+extra), 0o644))
		check := testkit.Start(t, playoutd, "run", "--check", "--config", path)
		if code := check.Wait(); code != want || strings.Count(check.Output(), "\n") != want {
			t.Errorf("%q: exit code %d and %q", extra, code, check.Output())
		}
	}
}
