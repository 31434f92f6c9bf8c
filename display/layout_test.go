package display_test

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/syncengine"
)

func TestParseLayout(t *testing.T) {
	got, err := display.ParseLayout("3X2:4", "2.5%, 5", 270)
	if want := (display.Layout{Columns: 3, Rows: 2, Row: 1, BezelX: 0.025, BezelY: 0.05, Rotate: 270}); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range []struct {
		tile, bezel string
		rotate      int
	}{
		{tile: "2x2"}, {tile: "2x2:0"}, {tile: "2x2:5"}, {tile: "0x2:1"}, {tile: "-2x-2:1"}, {tile: "99x1:1"}, {tile: "2x2x2:1"},
		{bezel: "3mm"}, {bezel: "-1%"}, {bezel: "101%"}, {bezel: "NaN"}, {bezel: "1,2,3"}, {bezel: "1,"},
		{rotate: 45}, {rotate: -90}, {rotate: 360},
	} {
		if _, err := display.ParseLayout(bad.tile, bad.bezel, bad.rotate); err == nil {
			t.Errorf("took %+v", bad)
		}
	}
}

func FuzzParseLayout(f *testing.F) {
	f.Add("2x2:3", "3%,4%", 90)
	p := sketch(10, 6, "R")
	f.Fuzz(func(t *testing.T, tile, bezel string, rotate int) {
		if layout, err := display.ParseLayout(tile, bezel, rotate); err == nil {
			testkit.Must(t, open(t, display.Options{Device: "virtual", Layout: layout}).Prepare(p))
		}
	})
}

func TestWallsAndRotation(t *testing.T) {
	const grid = "RGBY/CMWR/GBYC/MWRG"
	for _, c := range []struct {
		tile, bezel   string
		rotate        int
		picture, want string
	}{
		{"", "", 90, "RG/BW", "BR/WG"},
		{"", "", 180, "RG/BW", "WB/GR"},
		{"", "", 270, "RG/BW", "GW/RB"},
		{"2x2:1", "", 0, grid, "RG/CM"},
		{"2x2:2", "", 0, grid, "BY/WR"},
		{"2x2:3", "", 0, grid, "GB/MW"},
		{"2x2:3", "", 90, grid, "MG/WB"},
		{"2x2:4", "", 270, grid, "CG/YR"},
		// The white cross lies behind the bezels.
		{"2x2:1", "50%", 0, "RRWGG/RRWGG/WWWWW/BBWYY/BBWYY", "RRRRRRRR/RRRRRRRR/RRRRRRRR/RRRRRRRR"},
		{"2x2:4", "50%", 0, "RRWGG/RRWGG/WWWWW/BBWYY/BBWYY", "YYYYYYYY/YYYYYYYY/YYYYYYYY/YYYYYYYY"},
		// A wall wider than the picture has bars, and may have dark screens.
		{"2x1:1", "", 0, "RG", ".R"},
		{"2x1:2", "", 90, "RG", "G/."},
		{"2x1:2", "", 180, "RG", ".G"},
		{"2x1:2", "", 270, "RG", "./G"},
		{"3x1:3", "", 90, "RG", ".."},
	} {
		for _, format := range []display.Format{display.YUV420, display.NV12} {
			t.Run(fmt.Sprint(c.tile, c.bezel, c.rotate, format), func(t *testing.T) {
				t.Parallel()
				layout, err := display.ParseLayout(c.tile, c.bezel, c.rotate)
				testkit.Must(t, err)
				var glass *display.Picture
				screen := open(t, display.Options{Device: "virtual", Layout: layout, Converter: ffmpeg.NewScaler(), Tap: func(p *display.Picture, _ syncengine.Time) { glass = p }})
				testkit.Show(t, screen, testkit.Paint(display.NewPicture(format, 160, 80), c.picture))
				testkit.Resembles(t, glass, c.want)
			})
		}
	}
}

func TestAnyPictureFitsAnyLayout(t *testing.T) {
	scaler := ffmpeg.NewScaler()
	rapid.Check(t, func(t *rapid.T) {
		layout := display.Layout{
			Columns: rapid.IntRange(1, 5).Draw(t, "columns"), Rows: rapid.IntRange(1, 5).Draw(t, "rows"),
			BezelX: rapid.Float64Range(0, 1).Draw(t, "bezel"), Rotate: 90 * rapid.IntRange(0, 3).Draw(t, "turns"),
		}
		layout.Column, layout.Row = rapid.IntRange(0, layout.Columns-1).Draw(t, "column"), rapid.IntRange(0, layout.Rows-1).Draw(t, "row")
		screen, err := display.Open(display.Options{Device: "y4m:/dev/null", Layout: layout, Converter: scaler})
		if err != nil {
			t.Fatal(err)
		}
		defer screen.Close()
		for range 3 {
			p := display.NewPicture(display.Format(rapid.IntRange(0, 1).Draw(t, "format")), rapid.IntRange(1, 70).Draw(t, "width"), rapid.IntRange(1, 70).Draw(t, "height"))
			p.PixelAspect = rapid.Float64Range(-1, 12).Draw(t, "aspect")
			if err := screen.Prepare(p); err != nil {
				t.Fatal(err)
			}
		}
	})
}
