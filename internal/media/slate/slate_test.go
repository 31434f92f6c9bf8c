package slate

import (
	"image"
	"strings"
	"testing"

	"golang.org/x/image/font/gofont/goregular"

	"github.com/playoutd/playoutd/display"
)

// inked returns the box round all that differs from the card's corner.
func inked(p *display.Picture) (box image.Rectangle) {
	for y := range p.Height {
		row := string(p.Planes[0][y*p.Strides[0]:][:p.Width])
		if paper := string(rune(p.Planes[0][0])); strings.Trim(row, paper) != "" {
			box = box.Union(image.Rect(len(row)-len(strings.TrimLeft(row, paper)), y, len(strings.TrimRight(row, paper)), y+1))
		}
	}
	return box
}

func TestAnyTextStaysInsideTheMargins(t *testing.T) {
	safe := image.Rect(0, 0, width, height).Inset(margin - 8) // glyphs may overhang a little
	for _, lines := range [][]string{
		{"foyer", "192.0.2.7", "", "No stream"},
		{strings.Repeat("W", 100000)},
		{"a\x00\n\xff\u202e日本語", strings.Repeat("some words ", 50)},
		strings.Split(strings.Repeat("line,", 1000), ","),
	} {
		if box := inked(Render(lines...)); box.Empty() || !box.In(safe) {
			t.Errorf("%.40q covers %v", lines[0], box)
		}
	}
	if box := inked(Render()); !box.Empty() {
		t.Errorf("no text covers %v", box)
	}
}

func TestFlashIsBrightAndRenderIsDark(t *testing.T) {
	dark, _, _ := Render("x").RGB(0, 0)
	bright, _, _ := Flash("x").RGB(0, 0)
	if dark > 40 || bright < 250 {
		t.Errorf("the papers are %d and %d", dark, bright)
	}
}

func TestWrappingLosesNothing(t *testing.T) {
	words := []string{"cannot", "reach", "rtsp://" + strings.Repeat("é", 60), "at", "all"}
	rows := wrap(newFace(goregular.TTF, 20), words, 300)
	if rows[0] != "cannot reach" || len(rows) < 4 || strings.ReplaceAll(strings.Join(rows, ""), " ", "") != strings.Join(words, "") {
		t.Errorf("got %q", rows)
	}
}
