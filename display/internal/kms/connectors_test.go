package kms_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// checkFor calls Check as the player does, while the card's clock runs on.
func checkFor(card *kms.Fake, screen display.Screen, d time.Duration) error {
	for end := card.Elapsed + d; card.Elapsed < end; card.Elapsed += 200 * time.Millisecond {
		if err := screen.Check(); err != nil {
			return err
		}
	}
	return nil
}

func expectName(t *testing.T, screen display.Screen, part string) {
	t.Helper()
	if !strings.Contains(screen.Name(), part) {
		t.Errorf("the screen is %s, and not %s", screen.Name(), part)
	}
}

func TestLateTelevisionTakesOverFromComposite(t *testing.T) {
	card := &kms.Fake{PrimaryFormats: onlyXRGB, Composite: true, Unplugged: true}
	screen := openWith(t, card, display.Options{Device: "kms"})
	expectName(t, screen, "Composite-1")
	for _, card.Unplugged = range []bool{false, true, true, true, false, true} { // pulses from standby
		testkit.Must(t, checkFor(card, screen, 2*time.Second))
	}
	card.Unplugged = false
	if err := checkFor(card, screen, 4*time.Second); !errors.Is(err, display.ErrAbsent) {
		t.Fatalf("with the television on, Check returned %v", err)
	}
	testkit.Must(t, screen.Close())
	expectName(t, openWith(t, card, display.Options{Device: "kms"}), "HDMI-A-2")
}

func TestNamedConnectorIsKept(t *testing.T) {
	card := &kms.Fake{PrimaryFormats: onlyXRGB, Composite: true, Unplugged: true}
	screen := openWith(t, card, display.Options{Device: "kms:composite-1"})
	card.Unplugged = false
	testkit.Must(t, checkFor(card, screen, 10*time.Second))
	testkit.Must(t, screen.Close())

	card = &kms.Fake{PrimaryFormats: onlyXRGB, FirstPlugged: true}
	screen = openWith(t, card, display.Options{Device: "kms:HDMI-A-2"})
	expectName(t, screen, "(HDMI-A-2")
	testkit.Must(t, screen.Close())
	card.Unplugged = true
	for device, waits := range map[string]bool{"kms:HDMI-A-2": true, "kms:HDMI-A-3": false, "kms:HDMI-A-1,DP-1": false, "kms:HDMI-A-1,hdmi-a-1": false, "kms:HDMI-A-1,": false} {
		if _, err := display.Open(display.Options{Device: device}); err == nil || errors.Is(err, display.ErrAbsent) != waits || !strings.Contains(err.Error(), "; ") {
			t.Errorf("%s: %v", device, err)
		}
	}
}

func TestHotPlugPulseSetsNoMode(t *testing.T) {
	card, modesets := &kms.Fake{PrimaryFormats: onlyXRGB}, 0
	screen := openWith(t, card, display.Options{Device: "kms", OnModeset: func(string) { modesets++ }})
	for range 5 {
		card.Unplugged = true
		testkit.Must(t, checkFor(card, screen, 2*time.Second))
		testkit.Show(t, screen, sketch(8, 4, display.BT601, "R"))
		card.Unplugged = false
		testkit.Must(t, checkFor(card, screen, 10*time.Second))
	}
	if modesets != 1 || card.Modesets != 1 {
		t.Errorf("%d modesets, and %d announced", card.Modesets, modesets)
	}
	card.Unplugged = true
	testkit.Must(t, checkFor(card, screen, time.Second))
	card.Unplugged, card.Modes = false, "96x64@60*"
	if err := checkFor(card, screen, 4*time.Second); !errors.Is(err, display.ErrAbsent) {
		t.Errorf("after a swap of displays, Check returned %v", err)
	}
}

func TestBothPorts(t *testing.T) {
	for _, c := range []struct {
		layout        display.Layout
		width         int
		first, second string
	}{{display.Layout{}, 128, "RG", "RG"}, {display.Layout{Columns: 2}, 256, "R", "G"}} {
		card := &kms.Fake{PrimaryFormats: allFormats, FirstPlugged: true}
		screen := openWith(t, card, display.Options{Device: "kms:HDMI-A-2,HDMI-A-1", Layout: c.layout})
		expect := func(connector uint32, want string) {
			t.Helper()
			got, _ := glassOf(card, connector)
			testkit.Resembles(t, got, want)
		}
		p := sketch(c.width, 64, display.BT601, "RG")
		testkit.Show(t, screen, p)
		expect(2, c.first)
		expect(1, c.second)

		// A display whose vblank is late holds up nothing, is not drawn on, and gets the last picture.
		card.FirstIsSlow = true
		for _, colour := range []string{"B", "Y", "M", "C"} {
			testkit.Show(t, screen, sketch(c.width, 64, display.BT601, colour))
			expect(2, colour)
			expect(1, c.second)
		}
		card.FirstIsSlow = false
		testkit.Must(t, checkFor(card, screen, time.Second))
		expect(1, "C")
		testkit.ShowsWithoutAllocating(t, screen, p)

		card.Unplugged = true // the other plays on
		testkit.Must(t, checkFor(card, screen, 10*time.Second))
		testkit.Must(t, screen.Close())

		screen = openWith(t, card, display.Options{Device: "kms:HDMI-A-2,HDMI-A-1", Layout: c.layout})
		testkit.Show(t, screen, p)
		expect(1, c.second)
		if card.Unplugged = false; !errors.Is(checkFor(card, screen, 4*time.Second), display.ErrAbsent) {
			t.Error("the second display was not taken up")
		}
		testkit.Must(t, screen.Close())
	}
}

func TestChoiceOfMode(t *testing.T) {
	// As a Pi 4 without hdmi_enable_4kp60 sees a 4K television, in the kernel's order.
	const television = "3840x2160@30* 4096x2160@24 3840x2160@25 1920x1080@100 1920x1080@60i 1920x1080@60 1920x1080@59.94 1920x1080@50 1920x1080@30 1280x1024@60 1280x720@60 1280x720@50"
	for _, c := range []struct {
		modes, wish string
		cma         int
		want        string
	}{
		{television, "auto", 0, "1920x1080 at 60 Hz)"},
		{television + "u", "", 0, "1280x720 at 50 Hz)"},
		{television + "u", "1920x1080@59.94", 0, "1920x1080 at 59.94 Hz)"},
		{television, " 1920X1080 @ 50Hz", 0, "1920x1080 at 50 Hz)"},
		{television, "1280x720", 0, "1280x720 at 60 Hz)"},
		{television, "3840x2160", 0, "3840x2160 at 30 Hz)"},
		{television, "800x600@60", 0, "1920x1080 at 60 Hz, as 800x600@60 is not to be had"},
		{"3840x2160@60* " + strings.Repeat("3840x2160@50 ", 20) + "1920x1080@60", "auto", 64 << 20, "1920x1080 at 60 Hz)"},
		{"3840x2160@60* 1920x1080@60", "auto", 256 << 20, "3840x2160 at 60 Hz)"},
		{"1920x1080@30* 640x480@60", "auto", 0, "1920x1080 at 30 Hz)"},
		{"1920x1080@60*", "auto", 16 << 20, "1920x1080 at 60 Hz)"},
	} {
		screen := openWith(t, &kms.Fake{PrimaryFormats: onlyXRGB, Modes: c.modes, CMA: c.cma}, display.Options{Device: "kms", Mode: c.wish})
		expectName(t, screen, c.want)
	}
	for _, mode := range []string{"1080p", "1920x", "0x0", "1920x1080@", "1920x1080@0", "1920x1080@-50", "999999x1"} {
		if err := (display.Options{Mode: mode}).Check(); err == nil || !strings.Contains(err.Error(), "1920x1080@50") {
			t.Errorf("%q: %v", mode, err)
		}
	}
}

func TestMatchFollowsTheStreamWithoutChangingToAndFro(t *testing.T) {
	card := &kms.Fake{PrimaryFormats: allFormats, Modes: "64x32@60* 64x32@100 64x32@59.94 64x32@50i 64x32@25 64x32@50 64x32@24 64x32@23.976 32x32@48"}
	screen := openWith(t, card, display.Options{Device: "kms", Mode: "match"})
	p := sketch(8, 4, display.BT601, "R")
	play := func(seconds float64, rates ...float64) (modes []string) {
		for _, rate := range rates {
			p.Interval = time.Duration(float64(time.Second) / rate)
			for range int(seconds * rate) {
				before := screen.Name()
				testkit.Show(t, screen, p)
				if testkit.Must(t, screen.Check()); screen.Name() != before {
					modes = append(modes, screen.Name()[len("kms:card0 (HDMI-A-2, 64x32 at "):])
				}
			}
		}
		return modes
	}
	for i, c := range []struct{ got, want []string }{
		{play(2, 25), []string{"50 Hz)"}},
		{play(20, 30, 25, 24, 30, 25, 30, 50), nil},
		{play(40, 25.02, 24.98, 17), nil},
		{play(40, 29.97, 29.98, 23.976, 60), []string{"59.94 Hz)", "23.98 Hz)", "60 Hz)"}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("step %d went to %q, and not %q", i, c.got, c.want)
		}
	}
	if screen.Refresh() != time.Second/60 || card.Modesets != 5 {
		t.Errorf("it refreshes every %v, after %d modesets", screen.Refresh(), card.Modesets)
	}
}
