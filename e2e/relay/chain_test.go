// Package relay_test runs relay trees as real processes.
package relay_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

const h264AndAAC = "-c:v libx264 -x264-params bframes=3:b-adapt=0:b-pyramid=none -c:a aac"

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func relayAt(port int) string { return "relay://" + loopback(port) }

func awaitOutput(t testing.TB, p *testkit.Process, text string) {
	t.Helper()
	testkit.Eventually(t, "the line "+text, func() bool { return strings.Contains(p.Output(), text) })
}

// awaitSound waits until a recording has gained so many seconds of the clip's tone.
func awaitSound(t testing.TB, wav string, seconds float64) {
	t.Helper()
	testkit.AwaitFile(t, wav, 1)
	goal := testkit.ReadWAV(t, wav).Tone(0).Seconds + seconds
	testkit.Eventually(t, "sound", func() bool {
		time.Sleep(200 * time.Millisecond) // finding the tone is costly
		tone := testkit.ReadWAV(t, wav).Tone(0)
		return tone.Seconds > goal && math.Abs(tone.Hz-testkit.ClipHz) < 10
	})
}

// The chain is sender, relay, player as a relay, and a child, all under SRTP.
func TestAChildOutlivesThePlayerThatRelaysForIt(t *testing.T) {
	t.Parallel()
	program, port, folder := testkit.Playoutd(t), testkit.Ports(t, 6), t.TempDir()
	wav, played := filepath.Join(folder, "out.wav"), filepath.Join(folder, "played.json")
	start := func(arguments ...string) *testkit.Process {
		return testkit.Start(t, program, append(arguments, "--key", "a key for this test alone")...)
	}
	start("serve", testkit.MakeClip(t, "clip.mp4", h264AndAAC), "--loop", "--listen", loopback(port))
	start("relay", relayAt(port), "--listen", loopback(port+2))
	middle := start("play", relayAt(port+2), "--relay-listen", loopback(port+4), "--audio", "none", "--video", "none")
	awaitOutput(t, middle, "taking subscriptions")
	child := start("play", relayAt(port+4), "--alternative", relayAt(port+2), "--audio", "wav:"+wav, "--video", "y4m:"+os.DevNull, "--report", played)
	awaitOutput(t, middle, "a child subscribed")
	awaitSound(t, wav, 0.5)
	middle.Kill()
	awaitOutput(t, child, "moved to another source")
	awaitSound(t, wav, 1)
	child.Stop()
	if r := testkit.ReadReport(t, played); r.Video.FramesShown == 0 || r.Video.DecodeErrors+r.Video.Network.Restarts+r.Audio.Network.Restarts > 0 {
		t.Errorf("the move disturbed the stream: %+v", r)
	}
}

func TestOnlyTheSlowChildIsThinned(t *testing.T) {
	t.Parallel()
	program, port, folder := testkit.Playoutd(t), testkit.Ports(t, 4), t.TempDir()
	clip := testkit.MakeClip(t, "clip.mp4", h264AndAAC+" -an -vf noise=alls=20:allf=t -qp 24")
	info, err := os.Stat(clip)
	testkit.Must(t, err)
	narrow := netem.Config{BitsPerSecond: 0.7 * 8 * float64(info.Size())}
	proxy, err := netem.Listen(netem.Route{Listen: port + 2, Target: port, Ports: 1, Back: narrow})
	testkit.Must(t, err)
	defer proxy.Close()
	counted := filepath.Join(folder, "relay.json")
	relay := testkit.Start(t, program, "relay", clip, "--source-loop", "--thin", "--listen", loopback(port), "--report", counted)
	play := func(name string, port int) (*testkit.Process, string) {
		path := filepath.Join(folder, name)
		return testkit.Start(t, program, "play", relayAt(port), "--audio", "none", "--video", "y4m:"+os.DevNull, "--latency", "500ms", "--report", path), path
	}
	slow, slowReport := play("slow.json", port+2)
	fast, fastReport := play("fast.json", port)
	awaitOutput(t, relay, "thinning")
	before, _ := proxy.Stats()
	testkit.Eventually(t, "more feedback", func() bool { now, _ := proxy.Stats(); return now.Sent > before.Sent+15 })
	slow.Stop()
	fast.Stop()
	relay.Stop()
	thinned, whole := testkit.ReadReport(t, slowReport).Video, testkit.ReadReport(t, fastReport).Video
	if testkit.ReadCounters(t, counted)["thinned"] == 0 || whole.Network.Requested > 0 || thinned.FramesDecoded == 0 || thinned.FramesDecoded >= whole.FramesDecoded {
		t.Errorf("the slow child has %+v, and the fast one %+v", thinned, whole)
	}
}
