package ffmpeg

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
)

// fakeHardware decodes in software until it has taken its share of units, and then fails.
type fakeHardware struct {
	videoEngine
	units int
	fail  func() status
}

func (h *fakeHardware) send(data []byte, pts int64) status {
	if h.units--; h.units < 0 {
		return h.fail()
	}
	return h.videoEngine.send(data, pts)
}

func openFakeHardware(t *testing.T, units int, fail func() status) *VideoDecoder {
	open := func(track *media.Track, name string, threads int) (videoEngine, error) {
		if name == "absent" {
			return nil, errors.New("no device")
		}
		engine, err := openVideoEngine(track, "", threads)
		if name != "" {
			engine = &fakeHardware{engine, units, fail}
		}
		return engine, err
	}
	d, err := newVideoDecoder(&media.Track{Codec: media.H264}, VideoOptions{Hardware: []string{"absent", "fake"}}, open, testkit.Patience)
	testkit.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

func TestFailingHardwareIsReplaced(t *testing.T) {
	t.Parallel()
	key := ffmpegUnits(t, counting("32x32", 1), "-c:v libx264 -bf 0")
	unstick := make(chan struct{})
	defer close(unstick)
	for name, c := range map[string]struct {
		units     int
		fail      func() status
		successor string
	}{
		"refuses":           {3, func() status { return rejected }, "h264 (fake stalled)"},
		"swallows":          {3, func() status { return done }, "h264 (fake stalled)"},
		"is always full":    {3, func() status { return again }, "h264 (fake stalled)"},
		"hangs":             {3, func() status { <-unstick; return done }, "h264 (fake stalled)"},
		"stalls after long": {provenPictures, func() status { return done }, "fake"},
	} {
		d := openFakeHardware(t, c.units, c.fail)
		for range c.units {
			if got := decodeAll(t, d, key); len(got) != 1 || d.Name() != "fake" {
				t.Fatalf("%s: %s gave %v", name, d.Name(), got)
			}
		}
		if name == "hangs" {
			d.engine.(*watchedEngine).patience = time.Millisecond
		}
		for sent := 0; !errors.Is(d.Send(key[0].data, 0), ErrRestarted); sent++ {
			if sent > stallUnits {
				t.Fatalf("%s: never replaced", name)
			}
		}
		if got := decodeAll(t, d, key); len(got) != 1 || d.Name() != c.successor {
			t.Errorf("%s: then %s gave %v", name, d.Name(), got)
		}
	}
}

func TestHardwareDoesNotAllocate(t *testing.T) {
	key := ffmpegUnits(t, counting("32x32", 1), "-c:v libx264 -bf 0")
	d := openFakeHardware(t, 1000, nil)
	if n := testing.AllocsPerRun(50, func() {
		testkit.Must(t, d.Send(key[0].data, 0))
		f, _ := d.Receive()
		f.Release()
	}); n != 0 {
		t.Errorf("%v allocations for each picture", n)
	}
}

func TestFailedHardwareIsTriedAgainLessAndLessOften(t *testing.T) {
	t.Parallel()
	key := ffmpegUnits(t, counting("32x32", 1), "-c:v libx264 -bf 0")
	d := openFakeHardware(t, 0, func() status { return stuck })
	var failures []int
	for unit := range 8 * firstBackoff {
		if d.HardwareReady() {
			d.Drain()
		}
		if errors.Is(d.Send(key[0].data, tagBase), ErrRestarted) {
			failures = append(failures, unit/firstBackoff)
		}
		collect(t, d)
	}
	if !slices.Equal(failures, []int{0, 1, 3, 7}) {
		t.Errorf("tried at %v times the first wait", failures)
	}
}
