// Package repair_test plays streams from real senders through a seeded lossy link.
package repair_test

import (
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const (
	ms        = time.Millisecond
	frameRate = 25
	toneHz    = 1000
)

// hop is a player behind a lossy link. Senders send to its entry.
type hop struct {
	t           testing.TB
	dir         string
	entry, exit int // the first of four ports each
	proxy       *netem.Proxy
	player      *testkit.Process
}

// newHop starts with a link that only delays, each way by half the round trip.
func newHop(t testing.TB, roundTrip time.Duration, seed uint64) *hop {
	first := testkit.Ports(t, 10)
	h := &hop{t: t, dir: t.TempDir(), entry: first, exit: first + 4}
	clean := netem.Config{Delay: roundTrip / 2}
	var err error
	h.proxy, err = netem.Listen(netem.Route{Listen: h.entry, Target: h.exit, Ports: 4, Forward: clean, Back: clean, Seed: seed})
	testkit.Must(t, err)
	t.Cleanup(h.proxy.Close)
	return h
}

// spare returns a free port for a sender's own use.
func (h *hop) spare() int { return h.exit + 4 }

func (h *hop) path(name string) string { return filepath.Join(h.dir, name) }

// lose loses a share of all datagrams both ways, in bursts of two.
func (h *hop) lose(share float64, roundTrip time.Duration) {
	link := netem.Config{Loss: share, Burst: 2, Delay: roundTrip / 2}
	h.proxy.Set(link, link)
}

func (h *hop) await(what string, holds func(forward, back netem.Stats) bool) {
	testkit.Eventually(h.t, what, func() bool { return holds(h.proxy.Stats()) })
}

// describe writes an SDP for the far end of the link, from one for its entry.
func (h *hop) describe(sdp string) string {
	for offset := range 4 {
		sdp = strings.ReplaceAll(sdp, fmt.Sprintf(" %d RTP/", h.entry+offset), fmt.Sprintf(" %d RTP/", h.exit+offset))
	}
	testkit.Must(h.t, os.WriteFile(h.path("far.sdp"), []byte(sdp), 0o600))
	return h.path("far.sdp")
}

func (h *hop) play(program, source string, flags ...string) {
	flags = append(flags, "--damaged", "hold", "--audio", "wav:"+h.path("out.wav"), "--video", "y4m:"+h.path("out.y4m"), "--report", h.path("report.json"))
	h.player = testkit.Start(h.t, program, append([]string{"play", source}, flags...)...)
	testkit.AwaitPort(h.t, h.exit)
}

// serve starts the player and then `playoutd serve`, so that no frame goes unseen.
func (h *hop) serve(program, clip string, playFlags []string, bothFlags ...string) *testkit.Process {
	serve := append([]string{"serve", clip, "--to", fmt.Sprint("127.0.0.1:", h.entry), "--sdp", h.path("near.sdp")}, bothFlags...)
	testkit.Run(h.t, program, append(serve, "--duration", "1ms")...)
	sdp, err := os.ReadFile(h.path("near.sdp"))
	testkit.Must(h.t, err)
	time.Sleep(time.Second / 2) // for the link to empty
	h.play(program, h.describe(string(sdp)), append(playFlags, bothFlags...)...)
	return testkit.Start(h.t, program, serve...)
}

func (h *hop) stop() stats.Report {
	if code := h.player.Stop(); code != 0 {
		h.t.Fatalf("the player exited with %d", code)
	}
	return testkit.ReadReport(h.t, h.path("report.json"))
}

// makeClip encodes noisy pictures that all differ, with B frames, and a tone.
func makeClip(t testing.TB, seconds int, size, bitRate string) string {
	path := filepath.Join(t.TempDir(), "clip.mkv")
	testkit.Run(t, "ffmpeg", "-v", "error",
		"-f", "lavfi", "-i", fmt.Sprintf("testsrc2=s=%s:r=%d,noise=alls=20:allf=t", size, frameRate),
		"-f", "lavfi", "-i", fmt.Sprintf("sine=%d:r=48000", toneHz), "-t", strconv.Itoa(seconds),
		"-c:v", "libx264", "-preset", "veryfast", "-b:v", bitRate, "-pix_fmt", "yuv420p", "-x264-params", "keyint=25:bframes=2:b-adapt=0:b-pyramid=0",
		"-c:a", "aac", path)
	return path
}

// comparePictures counts the clip's frames that were shown exactly as ffmpeg
// decodes them, and the pictures shown that are none of them.
func (h *hop) comparePictures(clip string) (intact, total, smeared int) {
	testkit.Run(h.t, "ffmpeg", "-v", "error", "-i", clip, "-an", "-fps_mode", "passthrough", h.path("clip.y4m"))
	sums := func(name string) (all []uint32) {
		for _, frame := range testkit.ReadY4M(h.t, h.path(name)).Frames {
			all = append(all, crc32.ChecksumIEEE(frame.Planes[0]))
		}
		return all
	}
	sent, shown := sums("clip.y4m"), slices.Compact(slices.Sorted(slices.Values(sums("out.y4m"))))
	var missed []int
	for n, sum := range sent {
		if _, found := slices.BinarySearch(shown, sum); !found {
			missed = append(missed, n)
		}
	}
	h.t.Log("frames not shown:", missed)
	intact = len(sent) - len(missed)
	return intact, len(sent), len(shown) - intact
}
