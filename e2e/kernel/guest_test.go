//go:build hil

package kernel_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const tracing = "/sys/kernel/tracing/"

func inGuest(t *testing.T) {
	if os.Getenv("IN_GUEST") == "" {
		t.Skip("TestInQEMU runs this")
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(text)
}

// plug connects or disconnects a port's display.
func plug(t *testing.T, port string, connected bool) {
	write(t, "/sys/kernel/config/vkms/card/connectors/"+port+"/status", map[bool]string{true: "1", false: "2"}[connected])
	write(t, "/sys/class/drm/card0-Virtual-"+port+"/status", "detect") // as a driver does on its hot-plug interrupt
}

type player struct {
	*testkit.Process
	t      *testing.T
	report string
}

// play runs the player. The clip pal.mkv has 25 pictures a second, and ntsc.mkv 29.97.
func play(t *testing.T, arguments string, environment ...string) player {
	inGuest(t)
	write(t, tracing+"trace", "")
	write(t, tracing+"events/drm/drm_vblank_event_delivered/filter", "file != 0") // not the kernel's own commits
	write(t, tracing+"events/drm/drm_vblank_event_delivered/enable", "1")
	report := filepath.Join(t.TempDir(), "report.json")
	command := slices.Concat(environment, []string{testkit.Playoutd(t), "play", "--report", report}, strings.Fields(arguments))
	return player{testkit.Start(t, "env", command...), t, report}
}

func (p player) finish() stats.Video {
	p.t.Helper()
	if code := p.Wait(); code != 0 {
		p.t.Fatalf("exit code %d: %s", code, p.Output())
	}
	v := testkit.ReadReport(p.t, p.report).Video
	p.t.Logf("%s, by %s and %s: %d shown, %d skipped. %s", v.Device.Name, v.Decoder, v.Device.Path, v.FramesShown, v.FramesSkipped, v.Device.Note)
	return v
}

// vblanksBetweenFlips reads a CRTC's flips from the kernel's own trace.
func vblanksBetweenFlips(t *testing.T, crtc string) (gaps []int) {
	last := 0
	for i, event := range regexp.MustCompile(`crtc=`+crtc+`, seq=(\d+)`).FindAllStringSubmatch(read(t, tracing+"trace"), -1) {
		vblank, _ := strconv.Atoi(event[1])
		if i > 0 {
			gaps = append(gaps, vblank-last)
		}
		last = vblank
	}
	return gaps
}

// expectCadence wants each five of the last hundred pictures to last for so many vblanks, give or take one slip.
func expectCadence(t *testing.T, crtc string, vblanks int) {
	t.Helper()
	gaps := vblanksBetweenFlips(t, crtc)
	if len(gaps) < 100 {
		t.Fatalf("CRTC %s had only %d flips", crtc, len(gaps))
	}
	gaps = gaps[len(gaps)-100:]
	t.Logf("CRTC %s: %v", crtc, gaps)
	slips := 0
	for i := 0; i < len(gaps); i += 5 {
		sum := 0
		for _, gap := range gaps[i : i+5] {
			if sum += gap; gap < vblanks/5 || gap > (vblanks+4)/5 {
				t.Errorf("a picture lasted %d vblanks", gap)
			}
		}
		slips += max(sum-vblanks, vblanks-sum)
	}
	if slips > 1 {
		t.Errorf("the cadence slipped %d times", slips)
	}
}

func TestGuestKeepsAnEvenCadenceOnBothPorts(t *testing.T) {
	v := play(t, "pal.mkv --audio none --video kms:Virtual-1,Virtual-2 --mode 640x480@60").finish()
	if v.Device.Path != "yuv-plane" || strings.Count(v.Device.Name, "59.94 Hz") != 2 {
		t.Error("wrong path or modes")
	}
	expectCadence(t, "0", 12)
	expectCadence(t, "1", 12)
}

func TestGuestMatchesTheRateAndShowsDMABufs(t *testing.T) {
	p := play(t, "ntsc.mkv --audio none --video kms:Virtual-2 --mode match", "LD_LIBRARY_PATH=.")
	v := p.finish()
	if !regexp.MustCompile(`640x480 at (50|49\.\d+) Hz`).MatchString(p.Output()) || !strings.Contains(v.Device.Name, "59.94 Hz") {
		t.Errorf("it did not start in the mode of video= and go to 59.94 Hz: %s", p.Output())
	}
	if v.Decoder != "h264_v4l2m2m" || v.Device.Path != "dma-buf" {
		t.Error("wrong decoder or path")
	}
	expectCadence(t, "1", 10)
}

func TestGuestTakesUpALateDisplayAndRidesOutAPulse(t *testing.T) {
	inGuest(t)
	plug(t, "1", false)
	plug(t, "2", false)
	defer plug(t, "2", true)
	p := play(t, "pal.mkv --audio none --mode 640x480")
	testkit.Eventually(t, "the absence to be noticed", func() bool { return strings.Contains(p.Output(), "no screen") })
	plug(t, "1", true)
	testkit.Eventually(t, "flips", func() bool { return len(vblanksBetweenFlips(t, "0")) > 25 })
	plug(t, "1", false)
	time.Sleep(1500 * time.Millisecond)
	plug(t, "1", true)
	if p.finish(); strings.Count(p.Output(), "screen open") != 1 || strings.Count(p.Output(), `msg="no screen`) != 1 {
		t.Errorf("the screen was not opened just once: %s", p.Output())
	}
	expectCadence(t, "0", 12)
}

func TestGuestButtonAndLED(t *testing.T) {
	p := play(t, "pal.mkv --audio virtual --video virtual --led-pin 17 --mute-pin gpiochip4:27")
	const lines = "/sys/bus/gpio/devices/gpiochip0/"
	led := func(level string) func() bool {
		return func() bool { return read(t, lines+"sim_gpio17/value") == level+"\n" }
	}
	litSince := time.Now()
	testkit.Eventually(t, "the LED to stay on", func() bool {
		if led("0")() {
			litSince = time.Now()
		}
		return time.Since(litSince) > 1200*time.Millisecond
	})
	write(t, lines+"sim_gpio27/pull", "pull-down")
	testkit.Eventually(t, "the LED's gap, which says muted", led("0"))
	write(t, lines+"sim_gpio27/pull", "pull-up")
	testkit.Eventually(t, "the LED to come on again", led("1"))
	if p.finish(); !testkit.ReadReport(t, p.report).Audio.Muted {
		t.Error("the button did not mute")
	}
}

func TestGuestSelftest(t *testing.T) {
	inGuest(t)
	t.Log(testkit.Run(t, testkit.Playoutd(t), "devices"))
	output := testkit.Run(t, "env", "LD_LIBRARY_PATH=.", testkit.Playoutd(t), "selftest", "--only", "flips,paths", "--duration", "2s", "--mode", "1280x720")
	if t.Log(output); strings.Count(output, "pass ") != 2 || !strings.Contains(output, "h264_v4l2m2m as dma-buf") {
		t.Error("a check did not pass, or took a slower path")
	}
}
