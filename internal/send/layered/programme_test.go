package layered

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// playThrough returns the bytes of each track, as sent by a sender that runs late by so much.
func playThrough(dir string, mode adapt.Mode, late time.Duration) (tracks [2][]byte, err error) {
	p, err := Open(dir, mode, false)
	if err != nil {
		return tracks, err
	}
	defer p.Close()
	for unit := (programme.Unit{}); ; tracks[unit.Track] = append(tracks[unit.Track], unit.Data...) {
		if err := p.Next(0, unit.DTS+late, &unit); errors.Is(err, io.EOF) {
			return tracks, nil
		} else if err != nil {
			return tracks, err
		}
	}
}

func TestSoundIsNeverThinned(t *testing.T) {
	t.Parallel()
	dir, m := prepare(t, clip(t, "clip.ts", "48x32", 2, asMPEG2))
	whole, err := playThrough(dir, adapt.Off, 0)
	testkit.Must(t, err)
	starved, err := playThrough(dir, adapt.Default, time.Second)
	testkit.Must(t, err)
	if int64(len(whole[adapt.Video])) != m.Levels[adapt.Levels-1].Bytes || int64(len(whole[adapt.Audio])) != m.AudioBytes {
		t.Errorf("with adaptation off: %d and %d bytes of %+v", len(whole[adapt.Video]), len(whole[adapt.Audio]), m)
	}
	if len(starved[adapt.Video]) > 0 || !bytes.Equal(starved[adapt.Audio], whole[adapt.Audio]) {
		t.Errorf("running late: %d bytes of pictures and %d of sound", len(starved[adapt.Video]), len(starved[adapt.Audio]))
	}
}

func TestALoopRunsOnWithoutAGapOrAnAllocation(t *testing.T) {
	dir, _ := prepare(t, clip(t, "clip.ts", "48x32", 1, asMPEG2))
	p, err := Open(dir, adapt.Default, true)
	testkit.Must(t, err)
	defer p.Close()
	var unit programme.Unit
	var last [2]time.Duration
	if n := allocs.Count(func() {
		for range 500 {
			testkit.Must(t, p.Next(syncengine.Time(unit.DTS), unit.DTS, &unit))
			step := unit.DTS - last[unit.Track]
			if last[unit.Track] > 0 && (step <= 0 || step > 60*time.Millisecond || unit.Track == adapt.Audio && (step-24*time.Millisecond).Abs() > time.Microsecond) {
				t.Errorf("track %d steps by %v at %v", unit.Track, step, unit.DTS)
			}
			last[unit.Track] = unit.DTS
		}
	}); n != 0 || unit.DTS < 10*time.Second || unit.Level != adapt.Levels {
		t.Errorf("%v allocations, ending with level %d at %v", n, unit.Level, unit.DTS)
	}
}

func TestADamagedDirectoryIsExplained(t *testing.T) {
	t.Parallel()
	original, _ := prepare(t, clip(t, "clip.ts", "48x32", 1, asMPEG2))
	for _, c := range []struct {
		file   string
		change func([]byte) []byte
		want   string
	}{
		{dataName, cutShort, "damaged"},
		{dataName, overwrite, "damaged"},
		{indexName, overwrite, "damaged"},
		{manifestName, cutShort, "damaged"},
		{manifestName, func(b []byte) []byte { return bytes.Replace(b, []byte(`"fidelity": 2`), []byte(`"fidelity": 9`), 1) }, "damaged"},
		{manifestName, func(b []byte) []byte { return bytes.Replace(b, []byte(`"version": 1`), []byte(`"version": 2`), 1) }, "format version 2"},
	} {
		dir := t.TempDir()
		testkit.Must(t, os.CopyFS(dir, os.DirFS(original)))
		edit(t, filepath.Join(dir, c.file), c.change)
		if _, err := playThrough(dir, adapt.Off, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v", c.file, err)
		}
	}
}

func FuzzEntry(f *testing.F) {
	f.Add((&entry{kind: predicted, dts: time.Second, pts: time.Minute, standIn: 9, parts: [Fidelities]part{{1, 2, 3}}}).append(nil))
	f.Fuzz(func(t *testing.T, record []byte) {
		var e, again entry
		if e.read(bytes.NewReader(record)) == nil && (again.read(bytes.NewReader(e.append(nil))) != nil || again != e) {
			t.Errorf("%+v comes back as %+v", e, again)
		}
	})
}
