package ffmpeg

import (
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
)

// BenchmarkPicture takes 1080p H.264 at 8 Mbit/s through more and more of its way.
func BenchmarkPicture(b *testing.B) {
	const source, encoder = "testsrc2=s=1920x1080:r=30:d=1", "-c:v libx264 -preset veryfast -bf 0 -b:v 8M"
	progressive, interlaced := ffmpegUnits(b, source, encoder), ffmpegUnits(b, source, encoder+" -flags +ildct")
	b.Setenv("DISPLAY", testkit.StartXServer(b, 1920, 1080).Display)
	for _, c := range []struct {
		name, device string
		units        []codedUnit
		rotate       int
	}{
		{"decode", "", progressive, 0},
		{"decode-interlaced", "", interlaced, 0},
		{"decode-copy", "virtual", progressive, 0},
		{"decode-rotate-copy", "virtual", progressive, 90},
		{"decode-convert", "x11", progressive, 0},
	} {
		b.Run(c.name, func(b *testing.B) {
			prepare := func(*display.Picture) error { return nil }
			if c.device != "" {
				screen, err := display.Open(display.Options{Device: c.device, Converter: NewScaler(), Layout: display.Layout{Rotate: c.rotate}})
				testkit.Must(b, err)
				defer screen.Close()
				prepare = screen.Prepare
			}
			d := openVideo(b, media.H264, VideoOptions{})
			for i := 0; b.Loop(); i++ {
				testkit.Must(b, d.Send(c.units[i%len(c.units)].data, 0))
				f, _ := d.Receive()
				testkit.Must(b, prepare(&f.Picture))
				f.Release()
			}
		})
	}
}
