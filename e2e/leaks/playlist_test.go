package leaks_test

import (
	"context"
	"flag"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/play/director"
	"github.com/playoutd/playoutd/internal/play/player"
)

var items = flag.Int("items", 40, "how many items of a playlist to play")

func TestItemChangesLeaveNothingBehind(t *testing.T) {
	dir := t.TempDir()
	command := "-v error -f lavfi -i testsrc2=s=320x180:r=25:d=0.08[out0];sine=r=48000:d=0.08[out1] -c:v libx264 DIR/1.mp4 -frames:v 1 DIR/2.jpg DIR/3.flac -c:v mpeg4 -c:a flac DIR/4.mkv"
	testkit.Run(t, "ffmpeg", strings.Fields(strings.ReplaceAll(command, "DIR", dir))...)
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "5.mp4"), nil, 0o600))
	settings, log := config.Defaults(), slog.New(slog.DiscardHandler)
	settings.Source, settings.Loop, settings.StillTime, settings.Audio, settings.Video = dir, true, config.Duration(100*time.Millisecond), "virtual", "virtual"
	p, err := player.New(player.Options{Settings: settings, Log: log})
	testkit.Must(t, err)
	d := director.New(director.Options{Settings: settings, Log: log, Date: director.SystemDate(true)})
	testkit.Must(t, d.Start(p.Desk()))
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for _, run := range []func(context.Context) error{p.Run, d.Run} {
		running.Go(func() {
			if err := run(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}

	staysFlat(t, *items/20, func(scores int) {
		for range scores { // of items, which join on one timeline; a jump then starts another
			testkit.Must(t, d.List().GoTo(monotime.Now(), 1))
			testkit.Eventually(t, "20 items", func() bool { return d.List().Cue(monotime.Now()).Position > 20*85*time.Millisecond })
		}
		testkit.Must(t, d.List().Pause(monotime.Now(), true)) // how much is read ahead differs from moment to moment
		time.Sleep(time.Second)                               // for the files to be closed
	})
	if r := p.Report(); r.Video.FramesShown < uint64(*items/2) {
		t.Errorf("only %d pictures were shown", r.Video.FramesShown)
	}
}
