package kms_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// newGrid has two rows.
func newGrid(columns int, tiles ...display.Tile) *display.Grid {
	grid := display.NewGrid(columns, 2, false, func() display.Converter { return ffmpeg.NewScaler() })
	for i, tile := range tiles {
		grid.Set(i, tile)
	}
	return grid
}

// plainTile fills a quarter of a 128x72 screen, unscaled.
func plainTile(colour string) display.Tile {
	return display.Tile{Picture: sketch(64, 36, display.BT709, colour)}
}

// gridCard is a screen of 128x72.
type gridCard struct {
	*kms.Fake
	t      *testing.T
	screen display.Screen
}

func openForGrid(t *testing.T, card *kms.Fake, layout display.Layout) gridCard {
	card.Modes, card.PrimaryFormats, card.OverlayFormats, card.DMABufs = "128x72@60*", allFormats, allFormats, map[int][]byte{}
	return gridCard{card, t, open(t, card, layout)}
}

// shows flips a picture, and checks the top left of each quarter of the screen.
func (c gridCard) shows(p *display.Picture, planes int, note string, want ...testkit.Colour) *display.Picture {
	c.t.Helper()
	testkit.Show(c.t, c.screen, p)
	layers, _ := c.Scanout(2)
	path, refusal := c.screen.(display.PathReporter).Path()
	if len(layers) != planes || (path == display.Tiled) != (planes > 1) || (refusal == nil) != (note == "") || !strings.Contains(fmt.Sprint(refusal), note) {
		c.t.Fatalf("%d planes are lit, by the path %s (%v)", len(layers), path, refusal)
	}
	got, _ := glass(c.Fake)
	for i, colour := range want {
		if r, g, b := got.RGB(i%2*64+20, i/2*36+8); !(testkit.Colour{r, g, b}).Near(colour) {
			c.t.Errorf("tile %d is %d, %d, %d", i, r, g, b)
		}
	}
	return got
}

var red, green, blue, yellow, black = testkit.Red, testkit.Green, testkit.Blue, testkit.Yellow, testkit.Black

func TestEachTileAndLabelHasAPlane(t *testing.T) {
	card := openForGrid(t, &kms.Fake{Overlays: 5}, display.Layout{})
	first, second := plainTile("R"), display.Tile{Picture: sketch(321, 181, display.BT601, "G"), Label: sketch(64, 32, display.BT709, "W")}
	grid := newGrid(2, first, second, display.Tile{Picture: first.Picture, Notice: sketch(320, 180, display.BT709, "B")})
	if r, g, b := card.shows(grid.Picture(), 5, "", red, green, blue, black).RGB(70, 30); !(testkit.Colour{r, g, b}).Near(testkit.White) {
		t.Error("no label")
	}

	testkit.Paint(second.Picture, "M") // and not set, so not copied again
	tests := card.Tests
	for _, colour := range []string{"B", "G", "Y"} {
		testkit.Paint(first.Picture, colour)
		grid.Set(0, first)
		testkit.Must(t, card.screen.Prepare(grid.Picture()))
	}
	before, _ := glass(card.Fake)
	if !testkit.ColourAt(before, 0.1, 0.1).Near(red) {
		t.Error("a buffer on the screen was drawn on")
	}
	card.shows(grid.Picture(), 5, "", yellow, green, blue, black)
	if allocations := testing.AllocsPerRun(10, func() { grid.Set(0, first); testkit.Show(t, card.screen, grid.Picture()) }); allocations > 0 || card.Tests != tests {
		t.Errorf("%v allocations, and %d more test commits", allocations, card.Tests-tests)
	}

	grid.Set(1, display.Tile{})
	card.shows(grid.Picture(), 3, "", yellow, black, blue, black)
	card.shows(sketch(64, 36, display.BT601, "G"), 1, "", green, green, green, green)
	if testkit.Must(t, card.screen.Check()); card.Buffers() > 2 {
		t.Errorf("%d buffers are left", card.Buffers())
	}
	card.shows(grid.Picture(), 3, "", yellow, black, blue, black)
}

func TestTilesFallBackOnSoftwareAndReturn(t *testing.T) {
	for note, c := range map[string]struct {
		card  kms.Fake
		third display.Tile
	}{
		"need 3 overlay planes, and the display has 2": {kms.Fake{Overlays: 2}, plainTile("B")},
		"software: a test commit was refused":          {kms.Fake{Overlays: 4, NoScaling: true}, display.Tile{Picture: sketch(32, 18, display.BT601, "B")}},
		"too few planes take":                          {kms.Fake{Overlays: 4}, display.Tile{Picture: sketch(64, 36, display.BT2020, "B")}},
	} {
		card, grid := openForGrid(t, &c.card, display.Layout{}), newGrid(2, plainTile("R"), plainTile("G"))
		for range 2 {
			card.shows(grid.Picture(), 3, "", red, green, black, black)
			grid.Set(2, c.third)
			card.shows(grid.Picture(), 1, note, red, green, blue, black)
			tests := card.Tests
			if card.shows(grid.Picture(), 1, note); card.Tests != tests {
				t.Errorf("%s: it asked again", note)
			}
			grid.Set(2, display.Tile{})
		}
	}
	turned := openForGrid(t, &kms.Fake{Overlays: 4}, display.Layout{Rotate: 180})
	turned.shows(newGrid(2, plainTile("R")).Picture(), 1, "rotated", black, black, black, red)
}

func TestTilesReturnToPlanesWithTheMemory(t *testing.T) {
	card := openForGrid(t, &kms.Fake{Overlays: 4, CMA: 200 << 10}, display.Layout{})
	grid := newGrid(2, display.Tile{Picture: sketch(640, 360, display.BT601, "R")})
	card.shows(grid.Picture(), 1, "software: cannot make a framebuffer", red)
	card.CMA, card.Elapsed = 0, time.Minute
	card.shows(grid.Picture(), 2, "", red)
}

func TestEachTileHoldsTwoDMABufsAtMost(t *testing.T) {
	card, grid := openForGrid(t, &kms.Fake{Overlays: 4}, display.Layout{}), newGrid(2)
	var all [2][]*decoded
	held := func(tile int) (n int) {
		for _, d := range all[tile] {
			n += d.retained + 100*d.downloads
		}
		return n
	}
	for i := range 9 {
		for tile, colour := range []string{"R", "G"}[:2-min(i%3, 1)] {
			d := decode(card.Fake, kms.SAND128, colour)
			all[tile] = append(all[tile], d)
			grid.Set(tile, display.Tile{Picture: &d.picture})
		}
		if testkit.Must(t, card.screen.Prepare(grid.Picture())); i%2 == 0 {
			card.shows(grid.Picture(), 3, "", red, green)
		}
		if min(held(0), held(1)) < 1 || max(held(0), held(1)) > 2 {
			t.Fatalf("%d and %d are held", held(0), held(1))
		}
	}
	if testkit.Must(t, card.screen.Close()); held(0)+held(1) != 0 {
		t.Error("some are retained after Close")
	}
}
