// Package leaks_test switches and reloads a player in this process, and watches what that holds.
package leaks_test

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/app/daemon"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/usage"
	"github.com/playoutd/playoutd/internal/play/player"
)

var (
	switches = flag.Int("switches", 12, "how many times to change the source")
	reloads  = flag.Int("reloads", 6, "how many times to send SIGHUP")
)

// One leaked picture of this clip is 1.3 MiB.
func clip(t *testing.T) string {
	return testkit.MakeClip(t, "clip.mp4", "-vf scale=1280:720 -c:v libx264 -preset ultrafast -g 25 -pix_fmt yuv420p -c:a aac")
}

// staysFlat compares what is held after a few cycles with what is held after many.
func staysFlat(t *testing.T, cycles int, run func(cycles int)) {
	run(3)
	before := usage.Now()
	run(cycles)
	var after usage.Usage
	defer func() { t.Logf("before %+v; after %d cycles %+v", before, cycles, after) }()
	// The runtime keeps the threads that it has once needed, and malloc counts the cache of each, up to 240 KiB, as in use.
	// Go disowns the main thread if a goroutine ends locked to it.
	testkit.Eventually(t, "what was closed to be given back", func() bool {
		after = usage.Now()
		return after.GoKiB <= before.GoKiB+512 && after.CKiB <= before.CKiB+3072 && after.Goroutines <= before.Goroutines+1 &&
			after.Threads <= before.Threads+6 && after.CThreads <= before.CThreads+1 && after.Descriptors <= before.Descriptors
	})
}

func TestSwitchesLeaveNothingBehind(t *testing.T) {
	file, address := clip(t), fmt.Sprint("rtp://127.0.0.1:", testkit.Ports(t, 2))
	testkit.Start(t, "ffmpeg", "-v", "error", "-re", "-f", "lavfi", "-i", "sine=r=8000:samples_per_frame=80", "-c:a", "pcm_mulaw", "-f", "rtp", address)
	options := player.Options{Settings: config.Defaults(), Log: slog.New(slog.DiscardHandler)}
	options.Settings.Audio, options.Settings.Video = "virtual", "virtual"
	p, err := player.New(options)
	testkit.Must(t, err)
	ended := make(chan error)
	go func() { ended <- p.Run(t.Context()) }()
	t.Cleanup(func() { testkit.Must(t, <-ended) })

	staysFlat(t, *switches/2, func(pairs int) {
		for range pairs {
			for _, name := range []string{file, address} {
				source, err := input.Open(name, config.Input{Loop: true}, nil)
				testkit.Must(t, err)
				p.Desk().Play(player.Source{Source: source, Name: name}, 0)
				testkit.Eventually(t, name+" on air", func() bool { r := p.Report(); return r.OnAir == name && r.Audio.Codec != "" })
			}
		}
		time.Sleep(time.Second) // for the last file to be closed
	})
}

func TestReloadsLeaveNothingBehind(t *testing.T) {
	path := filepath.Join(t.TempDir(), "playoutd.toml")
	testkit.Must(t, os.WriteFile(path, fmt.Appendf(nil, "source = %q\nloop = true\naudio = \"virtual\"\nvideo = \"virtual\"\nlatency = \"1s\"\n", clip(t)), 0o600))
	t.Chdir(t.TempDir()) // so that the daemon's own change of folder is undone
	staysFlat(t, *reloads, func(cycles int) {
		var decoding decodingLog
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() {
			ended <- daemon.Run(ctx, app.Options{Log: slog.New(&decoding), Console: logs.NewConsole(os.Stderr), ConfigPath: path})
		}()
		for n := range int64(cycles + 1) {
			if n > 0 {
				testkit.Must(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
			}
			testkit.Eventually(t, "decoded frames to wait", func() bool { return decoding.times.Load() > n })
		}
		stop()
		testkit.Must(t, <-ended)
	})
}

// decodingLog counts the times that a player says that it has decoded a picture.
type decodingLog struct{ times atomic.Int64 }

func (*decodingLog) Enabled(context.Context, slog.Level) bool { return true }
func (l *decodingLog) WithAttrs([]slog.Attr) slog.Handler     { return l }
func (l *decodingLog) WithGroup(string) slog.Handler          { return l }

func (l *decodingLog) Handle(_ context.Context, r slog.Record) error {
	if r.Message == "picture" {
		l.times.Add(1)
	}
	return nil
}
