package mediafile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/send/mediafile"
)

func open(t *testing.T, path string, loop bool) programme.Programme {
	p, err := mediafile.Open(path, loop)
	testkit.Must(t, err)
	t.Cleanup(func() { p.Close() })
	return p
}

func TestLoopsHaveNoGapJumpOrDrift(t *testing.T) {
	for name, c := range map[string]struct {
		options string
		frame   time.Duration // of sound
	}{
		"a.mp4":     {"-c:v libx264 -bf 2 -c:a aac", time.Second * 1024 / 48000},
		"a.ts":      {"-c:v libx264 -bf 2 -c:a aac", time.Second * 1024 / 48000},
		"a.mkv":     {"-c:v libx264 -bf 2 -c:a ac3", 32 * time.Millisecond},
		"short.mkv": {"-c:v mpeg2video -bf 2 -c:a mp2 -af atrim=0:0.9", 24 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			const laps = 50
			p := open(t, testkit.MakeClip(t, name, c.options), true)
			var times [2][]time.Duration
			var unit programme.Unit
			for len(times[0]) < 25*laps {
				testkit.Must(t, p.Next(0, 0, &unit))
				times[unit.Track] = append(times[unit.Track], unit.PTS)
			}
			slices.Sort(times[0])
			for track, step := range []time.Duration{40 * time.Millisecond, c.frame} {
				for i := 1; i < len(times[track]); i++ {
					if got := times[track][i] - times[track][i-1]; (got - step).Abs() > time.Microsecond {
						t.Fatalf("track %d steps by %v at %v", track, got, times[track][i])
					}
				}
			}
			if apart := slices.Max(times[0]) - slices.Max(times[1]); apart.Abs() > 200*time.Millisecond {
				t.Errorf("the tracks end %v apart", apart)
			}
			if n := allocs.Count(func() {
				for range 600 {
					_ = p.Next(0, 0, &unit)
				}
			}); n != 0 {
				t.Errorf("%v allocations in a few laps", n)
			}
		})
	}
}

func TestAnUnsendableTrackIsSkippedAndTheRestEnds(t *testing.T) {
	p := open(t, testkit.MakeClip(t, "it's a: file.mkv", "-c:v mpeg4 -c:a flac"), false)
	if tracks := p.Tracks(); tracks[0].Codec != media.MPEG4 || !strings.Contains(tracks[1].Skipped, "flac") {
		t.Errorf("%+v, %+v", tracks[0], tracks[1])
	}
	count := 0
	for !errors.Is(p.Next(0, 0, new(programme.Unit)), io.EOF) {
		count++
	}
	if count != 25 {
		t.Errorf("%d pictures", count)
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	folder := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(folder, "junk.mp4"), []byte("\x01\x02 junk"), 0o600))
	for name, want := range map[string]string{"junk.mp4": "cannot be read", "absent.mp4": "does not exist", "": "not a plain file"} {
		path := filepath.Join(folder, name)
		if _, err := mediafile.Open(path, false); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
