package ffmpeg

import (
	"os"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/piffmpeg"
	"github.com/playoutd/playoutd/internal/media"
)

var piHardware = VideoOptions{Hardware: []string{"h264_v4l2m2m", "drm"}, Slots: 2}

// TestWithRaspberryPisLibavcodec runs itself again, since the library is chosen as a process starts.
func TestWithRaspberryPisLibavcodec(t *testing.T) {
	if os.Getenv("FAKE_LIBAVCODEC") == "" {
		t.Parallel()
		folder := t.TempDir()
		piffmpeg.Build(t, folder)
		testkit.Run(t, "env", "FAKE_LIBAVCODEC=1", "LD_LIBRARY_PATH="+folder, os.Args[0], "-test.run=^"+t.Name()+"$")
		return
	}
	testkit.Must(t, os.Unsetenv("LD_LIBRARY_PATH")) // for the encoder
	t.Run("V4L2", testV4L2Decoder)
	t.Run("hwaccel", testHWAccel)
}

// play decodes as the player does, for a screen that retains the latest dma-buf, which it returns.
func play(t *testing.T, d *VideoDecoder, units []codedUnit, onScreen display.DMABufOwner) (pictures int, _ display.DMABufOwner) {
	t.Helper()
	receive := func() {
		for f, ok := d.Receive(); ok; f, ok = d.Receive() {
			p, err := f.Picture.Readable()
			if testkit.Must(t, err); numberOf(p) != f.Tag || testkit.ColourAt(p, 0.25, 0.5).Distance(testkit.Red) > 12 {
				t.Errorf("picture %d shows %d", f.Tag, numberOf(p))
			}
			if onScreen != nil {
				onScreen.Release()
			}
			if onScreen = nil; f.Picture.DMABuf != nil {
				onScreen = f.Picture.DMABuf.Owner
				onScreen.Retain()
			}
			f.Release()
			pictures++
		}
	}
	for _, u := range units {
		testkit.Must(t, d.Send(u.data, u.pts))
		receive()
	}
	for polls := 0; d.Busy() && polls < 100; polls++ {
		receive()
	}
	return pictures, onScreen
}

func testV4L2Decoder(t *testing.T) {
	units := ffmpegUnits(t, counting("64x48", 12), "-c:v libx264 -bf 0")
	d := openVideo(t, media.H264, piHardware)
	var onScreen display.DMABufOwner
	expect := func(name string, dmabuf bool) {
		t.Helper()
		var n int
		if n, onScreen = play(t, d, units, onScreen); n != len(units) || d.Name() != name || (onScreen != nil) != dmabuf || d.Free() != 2 {
			t.Fatalf("%s gave %d pictures, the last in %v, and has %d slots free", d.Name(), n, onScreen, d.Free())
		}
	}
	expect("h264_v4l2m2m", true)
	d.Flush() // the fake aborts if it is opened again with a frame on the screen
	expect("h264_v4l2m2m", true)

	if testkit.Must(t, d.Restart(&media.Track{Codec: media.H264}, 0)); d.HardwareReady() {
		t.Fatal("the hardware is ready while its frame is on the screen")
	}
	expect("h264", false)
	if !d.HardwareReady() {
		t.Fatal("the hardware is not taken up again")
	}
	d.Drain()
	expect("h264_v4l2m2m", true)

	// A screen that kept them all would get no more than the bound.
	kept := []display.DMABufOwner{onScreen}
	for _, u := range units {
		testkit.Must(t, d.Send(u.data, 0))
		for range 2 {
			if f, ok := d.Receive(); ok {
				kept = append(kept, f.Picture.DMABuf.Owner)
				f.Picture.DMABuf.Owner.Retain()
				f.Release()
			}
		}
	}
	if d.Close(); len(kept) != 2+mostOnScreen {
		t.Errorf("%d buffers are held", len(kept))
	}
	for _, owner := range kept {
		owner.Release()
	}
}

func testHWAccel(t *testing.T) {
	for options, want := range map[string]string{"": "drm", "-pix_fmt yuv444p": "(drm does not take this stream)"} {
		units := ffmpegUnits(t, counting("64x48", 4), "-c:v libx265 -x265-params log-level=none:pools=none:bframes=0 "+options)
		d := openVideo(t, media.H265, piHardware)
		n, onScreen := play(t, d, units, nil)
		if n != len(units) || !strings.HasSuffix(d.Name(), want) || (onScreen != nil) != (want == "drm") || d.Asynchronous() {
			t.Errorf("%q: %s gave %d pictures, the last in %v", options, d.Name(), n, onScreen)
		}
		if onScreen != nil {
			onScreen.Release()
		}
	}
}
