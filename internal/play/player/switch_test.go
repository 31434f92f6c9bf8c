package player

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/media/testpattern"
	"github.com/playoutd/playoutd/internal/send/sender"
	"github.com/playoutd/playoutd/syncengine"
)

func TestAChangeOfSourceStartsNoFallbackAndLeavesNoOldFormat(t *testing.T) {
	t.Parallel()
	tone, err := input.Open(testkit.MakeClip(t, "tone.flac", "-vn -ar 44100"), config.Input{Loop: true}, nil)
	testkit.Must(t, err)
	var fallbackRuns atomic.Int64
	p := start(t, Options{
		Source: Source{Source: sender.NewSource(testpattern.Open), Name: "first"},
		Fallbacks: []Source{playing(func(ctx context.Context, sink media.Sink) error {
			fallbackRuns.Add(1)
			return sender.NewSource(testpattern.Open).Run(ctx, sink)
		})},
	})
	awaitPlay(t, p)
	testkit.Eventually(t, "the first source", func() bool { return p.Report().OnAir == "first" })
	before := fallbackRuns.Load()

	p.Desk().Play(Source{Name: "second", Source: sourceFunc(func(ctx context.Context, sink media.Sink) error {
		time.Sleep(500 * time.Millisecond) // it connects
		return tone.Run(ctx, sink)
	})}, 0)
	testkit.Eventually(t, "the second source", func() bool { r := p.Report(); return r.OnAir == "second" && r.Audio.Codec != "" })
	r := p.Report()
	if fallbackRuns.Load() != before || r.Audio.SampleRate != 44100 || r.Video.Codec != "" || r.Video.Width != 0 || r.Video.FramesShown == 0 {
		t.Errorf("the fallback ran %d more times; the report has %+v and %+v", fallbackRuns.Load()-before, r.Audio, r.Video)
	}
}

func TestAWarmBackupTakesOverWithAPictureAndEachSourceIsReported(t *testing.T) {
	t.Parallel()
	var cut atomic.Bool
	main := filtered(func(sink media.Sink, track int, datagram []byte, at syncengine.Time) {
		if !cut.Load() {
			sink.RTP(track, datagram, at)
		}
	})
	// Once the main source is cut, the backup's pictures stop as well: only one that is already decoded can be shown.
	backup := filtered(func(sink media.Sink, track int, datagram []byte, at syncengine.Time) {
		if track == 0 || !cut.Load() {
			sink.RTP(track, datagram, at)
		}
	})
	dead := playing(func(context.Context, media.Sink) error { return errors.New("no route to the camera") })
	main.Name, backup.Name, backup.Warm, dead.Name, dead.Warm = "main", "backup", true, "dead", true
	p := start(t, Options{Source: main, Fallbacks: []Source{dead, backup}})
	testkit.Eventually(t, "each source's state", func() bool {
		r := p.Report()
		return r.OnAir == "main" && r.Video.FramesShown > 0 && r.Sources[2].State == stats.Warm &&
			r.Sources[1] == stats.Source{Name: "dead", Role: "fallback", State: stats.Down, Reason: "no route to the camera"}
	})
	cut.Store(true)
	testkit.Eventually(t, "the backup on air, with a picture", func() bool {
		r := p.Report()
		return r.OnAir == "backup" && r.State == stats.Fallback && r.Video.Width > 0
	})
}
