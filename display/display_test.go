package display_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine"
)

func open(t *testing.T, options display.Options) display.Screen {
	t.Helper()
	screen, err := display.Open(options)
	testkit.Must(t, err)
	t.Cleanup(func() { screen.Close() })
	return screen
}

func sketch(width, height int, cells string) *display.Picture {
	return testkit.Paint(display.NewPicture(display.YUV420, width, height), cells)
}

func TestMisnamedDevicesGetOneLineWithARemedy(t *testing.T) {
	t.Setenv("DISPLAY", "")
	dir := t.TempDir()
	for _, device := range []string{"hdmi", "x11", "x11:0", "kms:", "kms:" + dir + "/card", "kms:/dev/null", "y4m:", "y4m:" + dir + "/no/file", "a\nb"} {
		_, err := display.Open(display.Options{Device: device})
		if err == nil || errors.Is(err, display.ErrAbsent) || strings.Contains(err.Error(), "\n") || !strings.Contains(err.Error(), "; ") {
			t.Errorf("%q: %v", device, err)
		}
	}
}

func TestBadPicturesAreRefused(t *testing.T) {
	screen := open(t, display.Options{Device: "virtual"})
	short := sketch(8, 8, "R")
	short.Planes[2] = short.Planes[2][:3]
	for _, p := range []*display.Picture{{}, short, {Width: 2, Height: 2, Format: 7}, display.NewPicture(display.XRGB, 2, 2)} {
		if screen.Prepare(p) == nil {
			t.Errorf("took %dx%d in format %d", p.Width, p.Height, p.Format)
		}
	}
}

func TestVirtualScreenFlipsAtVblanksAndKeepsItsOwnCopy(t *testing.T) {
	var tapped syncengine.Time
	var glass *display.Picture
	screen := open(t, display.Options{Device: "virtual", Tap: func(p *display.Picture, at syncengine.Time) { glass, tapped = p, at }})
	p := sketch(16, 16, "RG/BW")
	testkit.Must(t, screen.Prepare(p))
	testkit.Paint(p, ".")
	first, _ := screen.Flip()
	second, _ := screen.Flip()
	if gap := second.Sub(first); gap <= 0 || gap%screen.Refresh() != 0 || tapped != second || second > monotime.Now().Add(screen.Refresh()/4) {
		t.Errorf("flips at %d and %d, tapped at %d", first, second, tapped)
	}
	testkit.Resembles(t, glass, "RG/BW")
	testkit.ShowsWithoutAllocating(t, screen, p)
}

func TestColoursMatchTheStandards(t *testing.T) {
	for _, c := range []struct {
		matrix display.Matrix
		full   bool
		red    [3]byte
	}{
		{display.BT601, false, [3]byte{81, 90, 240}},
		{display.BT709, false, [3]byte{63, 102, 240}},
		{display.BT2020, false, [3]byte{74, 97, 240}},
		{display.BT601, true, [3]byte{76, 85, 255}},
	} {
		p := display.NewPicture(display.YUV420, 1, 1)
		p.Matrix, p.FullRange = c.matrix, c.full
		testkit.Paint(p, "R")
		if got := [3]byte{p.Planes[0][0], p.Planes[1][0], p.Planes[2][0]}; got != c.red || testkit.ColourAt(p, 0, 0).Distance(testkit.Red) > 1 {
			t.Errorf("%+v: got %v, which reads back as %v", c, got, testkit.ColourAt(p, 0, 0))
		}
	}
}
