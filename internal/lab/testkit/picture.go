package testkit

import (
	"strings"
	"testing"

	"github.com/playoutd/playoutd/display"
)

var sketchColours = map[byte]Colour{'.': Black, 'R': Red, 'G': Green, 'B': Blue, 'Y': Yellow, 'C': Cyan, 'M': Magenta, 'W': White}

// Paint fills a picture with a sketch, and returns it. A sketch is a grid of
// colours' initials, with a dot for black and a slash between rows: "RG/B.".
func Paint(p *display.Picture, sketch string) *display.Picture {
	rows := strings.Split(sketch, "/")
	for y := range p.Height {
		row := rows[y*len(rows)/p.Height]
		for x := range p.Width {
			c := sketchColours[row[x*len(row)/p.Width]]
			p.SetRGB(x, y, c[0], c[1], c[2])
		}
	}
	return p
}

// Resembles fails the test unless the middle of each of the sketch's cells has its colour.
func Resembles(t testing.TB, p *display.Picture, sketch string) {
	t.Helper()
	rows := strings.Split(sketch, "/")
	for y, row := range rows {
		for x := range row {
			got := ColourAt(p, (float64(x)+0.5)/float64(len(row)), (float64(y)+0.5)/float64(len(rows)))
			if !got.Near(sketchColours[row[x]]) {
				t.Fatalf("cell %d of row %d of %s has the colour %v", x+1, y+1, sketch, got)
			}
		}
	}
}

// Show prepares a picture and flips to it.
func Show(t testing.TB, screen display.Screen, p *display.Picture) {
	t.Helper()
	Must(t, screen.Prepare(p))
	_, err := screen.Flip()
	Must(t, err)
}

// ShowsWithoutAllocating fails the test if showing the picture again allocates.
func ShowsWithoutAllocating(t testing.TB, screen display.Screen, p *display.Picture) {
	t.Helper()
	Show(t, screen, p)
	if n := testing.AllocsPerRun(10, func() {
		if screen.Prepare(p) != nil || screen.Check() != nil {
			t.Fatal("the screen failed")
		}
		if _, err := screen.Flip(); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Errorf("%v allocations for each picture", n)
	}
}
