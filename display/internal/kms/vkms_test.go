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

// It runs in the guest of e2e/kernel, on vkms and the fake of Raspberry Pi's libavcodec.
func TestGuestPlanesShowTheRightPixels(t *testing.T) {
	if os.Getenv("IN_GUEST") == "" {
		t.Skip("make test-kernel runs this")
	}
	key, err := os.ReadFile("key.h264")
	testkit.Must(t, err)
	decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Codec: media.H264}, ffmpeg.VideoOptions{Hardware: []string{"h264_v4l2m2m"}})
	testkit.Must(t, err)
	defer decoder.Close()
	testkit.Must(t, decoder.Send(key, 0))
	decoder.Drain()
	frame, ok := decoder.Receive()
	if !ok {
		t.Fatal("no picture")
	}
	defer frame.Release()

	for _, c := range []struct {
		picture *display.Picture
		layout  display.Layout
		path    display.Path
		want    string
	}{
		{sketch(640, 480, display.BT601, "RG/BW"), display.Layout{}, display.Copied, "RG/BW"},
		{sketch(640, 240, display.BT709, "YM"), display.Layout{}, display.Copied, "../YM/YM/.."},
		{&frame.Picture, display.Layout{}, display.Direct, "RG/BB"},
		{&frame.Picture, display.Layout{Columns: 2, Column: 1}, display.Direct, "G./B."},
		{&frame.Picture, display.Layout{Columns: 2, Rows: 2, Column: 1}, display.Converted, "G"}, // vkms cannot scale
	} {
		t.Run(string(c.path), func(t *testing.T) {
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
