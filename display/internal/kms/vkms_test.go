//go:build hil

package kms_test

import (
	"image"
	"os"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// hardwareFrame is "RG/BB" at 640x480. It needs the guest of e2e/kernel, which has vkms and the fake of Raspberry Pi's libavcodec.
func hardwareFrame(t *testing.T) *ffmpeg.Frame {
	if os.Getenv("IN_GUEST") == "" {
		t.Skip("make test-kernel runs this")
	}
	key, err := os.ReadFile("key.h264")
	testkit.Must(t, err)
	decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Codec: media.H264}, ffmpeg.VideoOptions{Hardware: []string{"h264_v4l2m2m"}})
	testkit.Must(t, err)
	t.Cleanup(decoder.Close)
	testkit.Must(t, decoder.Send(key, 0))
	decoder.Drain()
	frame, ok := decoder.Receive()
	if !ok {
		t.Fatal("no picture")
	}
	t.Cleanup(frame.Release)
	return frame
}

func TestGuestGridShowsTheRightPixels(t *testing.T) {
	frame := hardwareFrame(t)
	// vkms cannot scale, and these cells of 640x540 fit a picture of 640x480.
	for path, width := range map[string]int{display.Tiled: 640, "yuv-plane": 320} {
		t.Run(path, func(t *testing.T) {
			capture := kms.Writeback(t)
			screen, err := display.Open(display.Options{Device: "kms:Virtual-1", Mode: "1920x1080", Converter: ffmpeg.NewScaler()})
			testkit.Must(t, err)
			defer screen.Close()
			labelled := display.Tile{Picture: sketch(640, 480, display.BT709, "Y"), Label: sketch(64, 16, display.BT709, "W")}
			grid := newGrid(3, display.Tile{Picture: &frame.Picture}, labelled, labelled, display.Tile{Notice: sketch(64, 36, display.BT601, "B")})
			testkit.Show(t, screen, grid.Picture())
			grid.Set(2, display.Tile{})
			grid.Set(4, display.Tile{Picture: sketch(width, width*3/4, display.BT601, "G")})
			testkit.Show(t, screen, grid.Picture())
			got, refusal := screen.(display.PathReporter).Path()
			if t.Log(got, refusal); got != path {
				t.Errorf("the path should be %s", path)
			}
			b := capture(kms.Layer{Format: kms.XRGB, Size: image.Pt(1920, 1080)})
			seen := display.Picture{Planes: b.Planes, Strides: b.Strides, Width: 1920, Height: 1080, Format: display.XRGB}
			for at, want := range map[image.Point]testkit.Colour{
				{160, 100}: red, {480, 100}: green, {320, 400}: blue, {320, 10}: black, {960, 270}: yellow, {660, 504}: testkit.White,
				{1600, 270}: black, {1300, 520}: black, {320, 810}: blue, {960, 810}: green, {1600, 810}: black,
			} {
				if r, g, b := seen.RGB(at.X, at.Y); !(testkit.Colour{r, g, b}).Near(want) {
					t.Errorf("%v is %d, %d, %d", at, r, g, b)
				}
			}
		})
	}
}

func TestGuestPlanesShowTheRightPixels(t *testing.T) {
	frame := hardwareFrame(t)
	for _, c := range []struct {
		picture *display.Picture
		layout  display.Layout
		path    string
		want    string
	}{
		{sketch(640, 480, display.BT601, "RG/BW"), display.Layout{}, "yuv-plane", "RG/BW"},
		{sketch(640, 240, display.BT709, "YM"), display.Layout{}, "yuv-plane", "../YM/YM/.."},
		{&frame.Picture, display.Layout{}, "dma-buf", "RG/BB"},
		{&frame.Picture, display.Layout{Columns: 2, Column: 1}, "dma-buf", "G./B."},
		{&frame.Picture, display.Layout{Columns: 2, Rows: 2, Column: 1}, "xrgb", "G"}, // vkms cannot scale
	} {
		t.Run(c.path, func(t *testing.T) {
			capture := kms.Writeback(t)
			screen, err := display.Open(display.Options{Device: "kms:Virtual-1", Mode: "640x480", Layout: c.layout, Converter: ffmpeg.NewScaler()})
			testkit.Must(t, err)
			defer screen.Close()
			testkit.Show(t, screen, c.picture)
			path, refusal := screen.(display.PathReporter).Path()
			if t.Log(path, refusal); path != c.path {
				t.Errorf("the path should be %s", c.path)
			}
			b := capture(kms.Layer{Format: kms.XRGB, Size: image.Pt(640, 480)})
			testkit.Resembles(t, &display.Picture{Planes: b.Planes, Strides: b.Strides, Width: 640, Height: 480, Format: display.XRGB}, c.want)
		})
	}
}
