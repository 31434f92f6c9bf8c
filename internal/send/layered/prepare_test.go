package layered

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

func edit(t testing.TB, path string, change func([]byte) []byte) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(path, change(data), 0o600))
	return path
}

func cutShort(data []byte) []byte { return data[:len(data)*3/5] }

func overwrite(data []byte) []byte {
	copy(data[len(data)/2:], bytes.Repeat([]byte{0, 0, 0xFF, 0}, 100))
	return data
}

func TestAnyVideoIsAccepted(t *testing.T) {
	for name, c := range map[string]struct {
		options      string
		video, audio media.Codec
	}{
		"elementary.m2v": {"-an -c:v mpeg2video -bf 2", media.MPEGVideo, ""},
		"dvd.vob":        {"-c:v mpeg2video -flags +ildct+ilme -c:a ac3", media.MPEGVideo, media.AC3},
		"mpeg1.mpg":      {"-c:v mpeg1video -bf 2 -c:a mp2", media.H264, media.MPEGAudio},
		"h264.mp4":       {"-c:v libx264 -c:a aac", media.H264, media.AAC},
		"odd-rgb.mov":    {"-vf scale=49:33 -c:v png -c:a pcm_s16le", media.H264, media.L16},
		"vp9.webm":       {"-c:v libvpx-vp9 -deadline realtime -c:a libvorbis", media.H264, media.AAC},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, m := prepare(t, clip(t, name, "48x32", 1, c.options))
			var audio media.Codec
			if m.Audio != nil {
				audio = m.Audio.Codec
			}
			if pictures := len(shownKinds(t, dir)); m.Video.Codec != c.video || audio != c.audio || pictures != 25 ||
				(m.Duration-time.Second).Abs() > 60*time.Millisecond {
				t.Errorf("%d pictures of %s with %q, lasting %v", pictures, m.Video.Codec, audio, m.Duration)
			}
		})
	}
}

func TestAStreamCutFromALongerOneStartsAtItsFirstWholePicture(t *testing.T) {
	t.Parallel()
	source := edit(t, clip(t, "cut.ts", "96x64", 2, asMPEG2), func(data []byte) []byte { return data[len(data)/188/3*188:] })
	dir, m := prepare(t, source)
	path, _ := extract(t, dir, m, func() int { return adapt.Levels })
	if kinds := shownKinds(t, dir); kinds[0] != intra || len(decode(t, path)[0]) != len(kinds)*96*64 {
		t.Errorf("pictures: %v", kinds)
	}
}

func TestABadFileGetsAnErrorAndLeavesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		options string
		change  func([]byte) []byte
		want    string
	}{
		"short.m2v":   {"-an -c:v mpeg2video -q:v 2", cutShort, "is damaged near 1."},
		"garbled.m2v": {"-an -c:v mpeg2video -q:v 2", overwrite, "is damaged near"},
		"garbled.mp4": {"-an -c:v libx264 -crf 5", overwrite, "is damaged near"},
		"short.mkv":   {asOther, cutShort, "is cut short"},
		"short.mp4":   {"-c:v libx264", cutShort, "cannot be read as a media file"},
		"text.mp4":    {"", func([]byte) []byte { return []byte("hello") }, "cannot be read as a media file"},
		"sound.wav":   {"-vn", slices.Clone[[]byte], "has no moving picture"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			parent := t.TempDir()
			_, err := Prepare(t.Context(), edit(t, clip(t, name, "96x64", 2, c.options), c.change), filepath.Join(parent, "out"), func(float64) {})
			if left, _ := os.ReadDir(parent); err == nil || !strings.Contains(err.Error(), c.want) || len(left) > 0 {
				t.Errorf("%v; left %v", err, left)
			}
		})
	}
}

func TestOnlyEarlierLayersAreReplacedAndOnlyByWholeOnes(t *testing.T) {
	t.Parallel()
	long, short := clip(t, "long.ts", "48x32", 2, asMPEG2), clip(t, "short.ts", "48x32", 1, asMPEG2)
	dir := t.TempDir() // it exists, and is empty
	length := func(ctx context.Context, path string, progress func(float64)) (time.Duration, error) {
		_, failure := Prepare(ctx, path, dir+"/", progress)
		s, err := openStore(dir)
		testkit.Must(t, err)
		defer s.close()
		return s.Duration.Round(time.Second), failure
	}
	var shown strings.Builder
	if d, err := length(t.Context(), long, (&Bar{Out: &shown}).Show); d != 2*time.Second || err != nil || !strings.HasSuffix(shown.String(), "#] 100%\n") {
		t.Fatal(d, err, shown.String())
	}
	ctx, interrupt := context.WithCancel(t.Context())
	if d, err := length(ctx, short, func(float64) { interrupt() }); d != 2*time.Second || err == nil {
		t.Error("interrupted:", d, err)
	}
	if d, err := length(t.Context(), short, func(float64) {}); d != time.Second || err != nil {
		t.Error("replaced:", d, err)
	}
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o600))
	if d, err := length(t.Context(), long, func(float64) {}); d != time.Second || err == nil || !strings.Contains(err.Error(), "notes.txt") {
		t.Error("beside another file:", d, err)
	}
	if left, _ := filepath.Glob(filepath.Join(filepath.Dir(dir), ".*partial*")); len(left) > 0 {
		t.Error("left", left)
	}
}

func TestTheHeapDoesNotGrowWithTheFile(t *testing.T) {
	source := clip(t, "long.ts", "32x32", 60, "-c:v mpeg2video -bf 2 -c:a mp2 -b:a 32k")
	var live []int64
	_, err := Prepare(t.Context(), source, filepath.Join(t.TempDir(), "out"), func(done float64) {
		if done > []float64{0.2, 0.95, 2}[len(live)] {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			live = append(live, int64(stats.HeapAlloc))
		}
	})
	if err != nil || live[1]-live[0] > 32<<10 {
		t.Errorf("live bytes: %v; %v", live, err)
	}
}
