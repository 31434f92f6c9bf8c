package serve_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestLossBehindAProxyIsRepairedUnderSRTP(t *testing.T) {
	t.Parallel()
	const key = "a key for this test alone"
	program, clip, port, folder := testkit.Playoutd(t), testkit.MakeClip(t, "clip.mp4", h264AndAAC), testkit.Ports(t, 8), t.TempDir()
	sdp, sent, played := filepath.Join(folder, "clip.sdp"), filepath.Join(folder, "sent.json"), filepath.Join(folder, "played.json")
	link := netem.Config{Loss: 0.1, Delay: 10 * time.Millisecond}
	proxy, err := netem.Listen(netem.Route{Listen: port, Target: port + 4, Ports: 4, Forward: link, Back: link, Seed: 1})
	testkit.Must(t, err)
	defer proxy.Close()
	server := testkit.Start(t, program, "serve", clip, "--loop", "--to", loopback(port), "--sdp", sdp, "--key", key, "--report", sent)
	testkit.AwaitFile(t, sdp, 1)
	text, err := os.ReadFile(sdp)
	testkit.Must(t, err)
	moved := strings.NewReplacer(" "+strconv.Itoa(port)+" ", " "+strconv.Itoa(port+4)+" ", " "+strconv.Itoa(port+2)+" ", " "+strconv.Itoa(port+6)+" ")
	testkit.Must(t, os.WriteFile(sdp, []byte(moved.Replace(string(text))), 0o600))

	r := newRecording(t)
	player := r.play(t, program, sdp, "--key", key, "--latency", "500ms", "--report", played)
	r.awaitAll(t, decode(t, clip))
	player.Stop()
	server.Stop()
	counters, report := testkit.ReadCounters(t, sent), testkit.ReadReport(t, played)
	if report.Video.Network.Repaired+report.Audio.Network.Repaired == 0 || counters["resent"] == 0 {
		t.Errorf("the sender counted %v, and the player %+v", counters, report)
	}
}

func TestAFileEndsItsSenderAndItsPlayer(t *testing.T) {
	t.Parallel()
	program, clip := testkit.Playoutd(t), testkit.MakeClip(t, "clip.mkv", "-c:v libx264 -c:a pcm_s16le")
	sent, r := filepath.Join(t.TempDir(), "sent.json"), newRecording(t)
	server := testkit.Start(t, program, "serve", clip, "--to", loopback(testkit.Ports(t, 4)), "--report", sent)
	if r.play(t, program, clip, "--latency", "500ms").Wait() != 0 || server.Wait() != 0 {
		t.Fatal("a program failed")
	}
	r.holdsTheTone(t)
	if counters := testkit.ReadCounters(t, sent); counters["packets_sent"] != counters["packets_in"] || counters["bytes_sent"] < 96000 {
		t.Errorf("not all was sent: %v", counters)
	}
}

func TestMistakesGetOneLineAndLoseNothing(t *testing.T) {
	t.Parallel()
	program, clip, to := testkit.Playoutd(t), testkit.MakeClip(t, "clip.mkv", "-c:v mpeg4 -an"), loopback(testkit.Ports(t, 4))
	for want, arguments := range map[string][]string{
		"nowhere to send":  {"serve", clip},
		"not an address":   {"serve", clip, "--to", "127.0.0.1"},
		"names no host":    {"serve", clip, "--to", ":5004"},
		"already gets":     {"serve", clip, "--to", to, "--to", to},
		"would be lost":    {"serve", clip, "--to", to, "--sdp", clip},
		"cannot write":     {"serve", clip, "--to", to, "--sdp", clip + "/x.sdp"},
		"does not exist":   {"serve", clip + ".absent", "--to", to},
		"cannot be sent":   {"serve", testkit.MakeClip(t, "clip.flac", "-vn"), "--to", to},
		"names no host an": {"relay", "relay://", "--to", to},
		"out of range":     {"relay", clip, "--to", to, "--cache", "0"},
	} {
		output, err := exec.CommandContext(t.Context(), program, arguments...).CombinedOutput()
		if _, failed := errors.AsType[*exec.ExitError](err); !failed || strings.Count(string(output), "\n") != 1 || !strings.Contains(string(output), want) {
			t.Errorf("%q: %v: %s", arguments, err, output)
		}
	}
	if len(decode(t, clip)) != clipFrames {
		t.Error("the clip was harmed")
	}
}
