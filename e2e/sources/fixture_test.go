// Package sources plays each kind of source with the real program.
package sources

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/camera"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// TestMain lets the test program stand in as a camera, so that one can be killed.
func TestMain(m *testing.M) {
	var options camera.Options
	if json.Unmarshal([]byte(os.Getenv("TEST_CAMERA")), &options) != nil {
		os.Exit(m.Run())
	}
	if _, err := camera.Start(options); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	fmt.Println("listening")
	select {}
}

func startCamera(t *testing.T, options camera.Options) *testkit.Process {
	t.Helper()
	text, err := json.Marshal(options)
	testkit.Must(t, err)
	p := testkit.Start(t, "env", "TEST_CAMERA="+string(text), os.Args[0])
	testkit.Eventually(t, "the camera", func() bool { return strings.Contains(p.Output(), "listening") })
	return p
}

// start runs a program, inside host unless that is nil.
func start(t testing.TB, host *testkit.Netns, name string, args ...string) *testkit.Process {
	t.Helper()
	if host == nil {
		return testkit.Start(t, name, args...)
	}
	return host.Start(name, args...)
}

// sendTone starts ffmpeg on a tone, with the rest of its command line.
func sendTone(t testing.TB, host *testkit.Netns, hertz int, rest string, args ...any) *testkit.Process {
	t.Helper()
	line := fmt.Sprintf("-v error -nostdin -re -f lavfi -i sine=%d:r=48000:d=120 ", hertz) + fmt.Sprintf(rest, args...)
	return start(t, host, "ffmpeg", strings.Fields(line)...)
}

func write(t testing.TB, name, format string, args ...any) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	testkit.Must(t, os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600))
	return path
}

// player is `playoutd play` with its outputs in files.
type player struct {
	*testkit.Process
	t                testing.TB
	wav, y4m, report string
}

func play(t testing.TB, host *testkit.Netns, source string, flags ...string) *player {
	t.Helper()
	folder := t.TempDir()
	p := &player{t: t, wav: filepath.Join(folder, "a.wav"), y4m: filepath.Join(folder, "v.y4m"), report: filepath.Join(folder, "r.json")}
	args := []string{"play", source, "--audio", "wav:" + p.wav, "--video", "y4m:" + p.y4m, "--report", p.report, "--latency", "300ms"}
	p.Process = start(t, host, testkit.Playoutd(t), append(args, flags...)...)
	return p
}

func exists(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() > 100
}

// hears waits until the latest quarter of a second is a tone.
func (p *player) hears(hertz float64) {
	p.t.Helper()
	testkit.Eventually(p.t, fmt.Sprint(hertz, " Hz"), func() bool {
		time.Sleep(200 * time.Millisecond) // listening is costly
		if !exists(p.wav) {
			return false
		}
		sound := testkit.ReadWAV(p.t, p.wav)
		sound.Samples = sound.Samples[max(len(sound.Samples)-sound.Rate/4*sound.Channels, 0):]
		tone := sound.Tone(0)
		return math.Abs(tone.Hz-hertz) < 10 && tone.Seconds > 0.2
	})
}

// sees waits until the latest picture has a colour.
func (p *player) sees(colour testkit.Colour) {
	p.t.Helper()
	testkit.Eventually(p.t, fmt.Sprint("the colour ", colour), func() bool {
		time.Sleep(100 * time.Millisecond) // looking is costly
		if !exists(p.y4m) {
			return false
		}
		frames := testkit.ReadY4M(p.t, p.y4m).Frames
		return len(frames) > 0 && testkit.ColourAt(frames[len(frames)-1], 0.5, 0.5).Near(colour)
	})
}

// finish stops the player, which must end cleanly, and returns its report.
func (p *player) finish() stats.Report {
	p.t.Helper()
	if code := p.Stop(); code != 0 {
		p.t.Errorf("exit code %d", code)
	}
	return testkit.ReadReport(p.t, p.report)
}
