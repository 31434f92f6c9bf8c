package display_test

import (
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

func TestGridsRedrawOnlyTheTilesThatWereSet(t *testing.T) {
	x := testkit.StartXServer(t, 640, 360)
	t.Setenv("DISPLAY", x.Display)
	for name, rotate := range map[string]int{"straight into the window": 0, "by way of the canvas": 180} {
		t.Run(name, func(t *testing.T) {
			screen := open(t, display.Options{Converter: ffmpeg.NewScaler(), Layout: display.Layout{Rotate: rotate}})
			grid := display.NewGrid(2, 2, false, func() display.Converter { return ffmpeg.NewScaler() })
			shows := func(upright, turned string) {
				t.Helper()
				testkit.Show(t, screen, grid.Picture())
				testkit.Resembles(t, x.Screenshot(), map[int]string{0: upright, 180: turned}[rotate])
			}
			first, blue := sketch(64, 36, "R"), sketch(320, 180, "B")
			grid.Set(0, display.Tile{Picture: first})
			grid.Set(1, display.Tile{Picture: sketch(32, 18, "G"), Label: sketch(64, 16, "W")})
			grid.Set(2, display.Tile{Picture: blue})
			shows("RG/B.", ".B/GR")
			labelled := func() bool {
				at := map[int][2]float64{0: {0.52, 0.48}, 180: {0.48, 0.52}}[rotate]
				return testkit.ColourAt(x.Screenshot(), at[0], at[1]).Near(testkit.White)
			}
			if !labelled() {
				t.Error("no label")
			}

			testkit.Paint(first, "Y") // and not set
			grid.Set(1, display.Tile{})
			grid.Set(2, display.Tile{Picture: blue, Notice: sketch(128, 72, "M")})
			if shows("R./M.", ".M/.R"); labelled() {
				t.Error("the label stays")
			}

			testkit.Show(t, screen, sketch(64, 36, "C"))
			shows("Y./M.", ".M/.R")
			testkit.ShowsWithoutAllocating(t, screen, grid.Picture())
		})
	}
}
