package kms_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

var (
	onlyXRGB   = []kms.Format{kms.XRGB}
	allFormats = []kms.Format{kms.XRGB, kms.YUV420, kms.NV12}
)

func open(t *testing.T, card *kms.Fake, layout display.Layout) display.Screen {
	t.Helper()
	return openWith(t, card, display.Options{Device: "kms:0", Layout: layout})
}

func openWith(t *testing.T, card *kms.Fake, options display.Options) display.Screen {
	t.Helper()
	card.Install(t)
	options.Converter = ffmpeg.NewScaler()
	screen, err := display.Open(options)
	testkit.Must(t, err)
	t.Cleanup(func() {
		if screen.Close(); !card.Closed || card.Mapped != 0 {
			t.Errorf("closed: %v, with %d mappings left", card.Closed, card.Mapped)
		}
	})
	return screen
}

// glass does the card's part, and returns the format of the top plane too.
func glass(card *kms.Fake) (*display.Picture, kms.Format) { return glassOf(card, 2) }

func glassOf(card *kms.Fake, connector uint32) (*display.Picture, kms.Format) {
	out := display.NewPicture(display.XRGB, kms.FakeWidth, kms.FakeHeight)
	if card.Overlays > 0 { // a grid's screen is 16:9
		out = display.NewPicture(display.XRGB, kms.FakeWidth, kms.FakeWidth*9/16)
	}
	layers, buffers := card.Scanout(connector)
	for i, l := range layers {
		in := display.Picture{
			Planes: buffers[i].Planes, Strides: buffers[i].Strides, Width: l.Origin.X + l.Size.X, Height: l.Origin.Y + l.Size.Y, FullRange: l.Range == kms.Full,
			Format: map[kms.Format]display.Format{kms.XRGB: display.XRGB, kms.NV12: display.NV12}[l.Format],
			Matrix: map[kms.Encoding]display.Matrix{kms.BT709: display.BT709}[l.Encoding],
		}
		for y := range l.Target.Dy() {
			for x := range l.Target.Dx() {
				r, g, b := in.RGB(l.Origin.X+x*l.Size.X/l.Target.Dx(), l.Origin.Y+y*l.Size.Y/l.Target.Dy())
				out.SetRGB(l.Target.Min.X+x, l.Target.Min.Y+y, r, g, b)
			}
		}
	}
	return out, layers[len(layers)-1].Format
}

func sketch(width, height int, matrix display.Matrix, cells string) *display.Picture {
	p := display.NewPicture(display.YUV420, width, height)
	p.Matrix, p.FullRange = matrix, matrix == display.BT709
	return testkit.Paint(p, cells)
}

func TestEachKindOfCardShowsTheSame(t *testing.T) {
	for name, c := range map[string]struct {
		card kms.Fake
		// The formats for a scaled BT.709 picture, and an unscaled BT.601 one.
		scaled, unscaled kms.Format
	}{
		"YUV primary":       {kms.Fake{PrimaryFormats: allFormats, OverlayFormats: allFormats}, kms.YUV420, kms.YUV420},
		"NV12 overlay":      {kms.Fake{PrimaryFormats: onlyXRGB, OverlayFormats: []kms.Format{kms.NV12}}, kms.NV12, kms.NV12},
		"no scaler":         {kms.Fake{PrimaryFormats: onlyXRGB, OverlayFormats: allFormats, NoScaling: true}, kms.XRGB, kms.YUV420},
		"no colour choices": {kms.Fake{PrimaryFormats: allFormats, NoColours: true}, kms.XRGB, kms.YUV420},
		"XRGB only":         {kms.Fake{PrimaryFormats: onlyXRGB}, kms.XRGB, kms.XRGB},
	} {
		t.Run(name, func(t *testing.T) {
			card := &c.card
			screen := open(t, card, display.Layout{})
			onScreen := "."
			show := func(p *display.Picture, want string, wantFormat kms.Format) {
				t.Helper()
				testkit.Must(t, screen.Prepare(p))
				before, _ := glass(card)
				testkit.Resembles(t, before, onScreen)
				if at, err := screen.Flip(); err != nil || at != card.LastFlip {
					t.Fatalf("flipped at %d, %v; the event said %d", at, err, card.LastFlip)
				}
				after, format := glass(card)
				testkit.Resembles(t, after, want)
				if colour := testkit.ColourAt(after, 0.3, 0.3); format != wantFormat || min(colour.Distance(testkit.Green), colour.Distance(testkit.Red)) > 4 {
					t.Errorf("showed %v in format %#x", colour, format)
				}
				onScreen = want
			}
			for range 3 {
				show(sketch(33, 33, display.BT709, "RG/BW"), ".RG./.BW.", c.scaled)
				show(sketch(33, 33, display.BT709, "GR/WB"), ".GR./.WB.", c.scaled)
				testkit.Must(t, screen.Prepare(sketch(20, 10, display.BT709, "M")))
				show(sketch(128, 64, display.BT601, "GY"), "GGYY", c.unscaled)
				show(sketch(128, 32, display.BT601, "RC"), "../RC/RC/..", c.unscaled)
				show(sketch(128, 32, display.BT601, "GC"), "../GC/GC/..", c.unscaled)
			}
			if testkit.Must(t, screen.Check()); card.Buffers() > 3 {
				t.Errorf("%d buffers are left", card.Buffers())
			}
			p := sketch(33, 33, display.BT709, "R")
			testkit.Show(t, screen, p)
			tests := card.Tests
			if testkit.ShowsWithoutAllocating(t, screen, p); card.Tests != tests {
				t.Errorf("%d more test commits for the same picture", card.Tests-tests)
			}
		})
	}
}

func TestWallTilesOnPlanesAndWithout(t *testing.T) {
	for _, formats := range [][]kms.Format{allFormats, onlyXRGB} {
		card := &kms.Fake{PrimaryFormats: formats}
		screen := open(t, card, display.Layout{Columns: 4, Column: 3, Rotate: 90})
		testkit.Show(t, screen, sketch(64, 32, display.BT601, "WWWR/WWWG"))
		tile, _ := glass(card)
		testkit.Resembles(t, tile, "GR")
		testkit.Show(t, screen, sketch(32, 32, display.BT601, "W")) // too narrow to reach this screen
		tile, _ = glass(card)
		testkit.Resembles(t, tile, "..../....")
	}
}

func TestModes(t *testing.T) {
	for _, c := range []struct {
		card    kms.Fake
		name    string
		refresh time.Duration
	}{
		{kms.Fake{}, "kms:card0 (HDMI-A-2, 128x64 at 50 Hz)", 20 * time.Millisecond},
		{kms.Fake{RefusesPreferred: true}, "kms:card0 (HDMI-A-2, 64x64 at 60 Hz)", time.Second / 60},
		{kms.Fake{NoVblank: true}, "kms:card0 (HDMI-A-2, 128x64 at 50 Hz)", 0},
	} {
		c.card.PrimaryFormats = onlyXRGB
		if screen := open(t, &c.card, display.Layout{}); screen.Name() != c.name || screen.Refresh() != c.refresh {
			t.Errorf("%s refreshes every %v", screen.Name(), screen.Refresh())
		}
	}
	(&kms.Fake{Modes: "1920x1080@60* 1920x1080@59.94 1920x1080@60i 1280x720@50"}).Install(t)
	t.Setenv("DISPLAY", "")
	if got := display.Devices(); !slices.Equal(got, []display.Device{
		{Name: "kms:HDMI-A-1", Description: "on card0, nothing connected"},
		{Name: "kms:HDMI-A-2", Description: "on card0, \"Foyer TV\", 1920x1080 at 60 Hz\n1920x1080@60,59.94 1280x720@50"},
	}) {
		t.Errorf("described as %q", got)
	}
}

func TestBusyCardWithoutTimestamps(t *testing.T) {
	screen := open(t, &kms.Fake{PrimaryFormats: onlyXRGB, BusyFor: 3, NoTimestamps: true}, display.Layout{})
	before := monotime.Now()
	if at, err := screen.Flip(); err != nil || at < before || at > monotime.Now() {
		t.Errorf("flipped at %d, %v; it began at %d", at, err, before)
	}
}

func TestLostDisplaysAreAbsent(t *testing.T) {
	for reason, fault := range map[string]func(*kms.Fake){
		"no display is connected": func(f *kms.Fake) { f.Unplugged = true },
		"no such device":          func(f *kms.Fake) { f.Removed = true },
		"never finished":          func(f *kms.Fake) { f.LosesFlips = true },
		"link":                    (*kms.Fake).FailLink,
	} {
		card := &kms.Fake{PrimaryFormats: onlyXRGB}
		screen := open(t, card, display.Layout{})
		fault(card)
		_ = screen.Check() // an unplugging must last
		card.Elapsed += 4 * time.Second
		if _, err := screen.Flip(); !errors.Is(err, display.ErrAbsent) || !strings.Contains(err.Error(), reason) {
			t.Errorf("%s: Flip returned %v", reason, err)
		}
		if err := screen.Check(); !card.LosesFlips && !errors.Is(err, display.ErrAbsent) {
			t.Errorf("%s: Check returned %v", reason, err)
		}
	}
}

func TestUnavailableCardsAreAbsent(t *testing.T) {
	for reason, card := range map[string]*kms.Fake{
		"check the cable": {PrimaryFormats: onlyXRGB, Unplugged: true},
		"another program": {PrimaryFormats: onlyXRGB, NotOurs: true},
		"XRGB8888":        {PrimaryFormats: []kms.Format{kms.NV12}},
	} {
		card.Install(t)
		_, err := display.Open(display.Options{Device: "kms:card0"})
		if !errors.Is(err, display.ErrAbsent) || !strings.Contains(err.Error(), reason) || !card.Closed || card.Mapped != 0 {
			t.Errorf("%s: %v; closed: %v, with %d mappings left", reason, err, card.Closed, card.Mapped)
		}
	}
}
