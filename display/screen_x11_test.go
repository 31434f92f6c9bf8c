package display_test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/jezek/xgb"
	"github.com/jezek/xgb/xproto"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

func startX(t *testing.T, args ...string) *testkit.XServer {
	x := testkit.StartXServer(t, 480, 240, args...)
	t.Setenv("DISPLAY", x.Display)
	return x
}

func TestX11ShowsPicturesInShape(t *testing.T) {
	for name, args := range map[string][]string{"shared memory": nil, "socket": {"-extension", "MIT-SHM"}} {
		t.Run(name, func(t *testing.T) {
			x := startX(t, args...)
			screen := open(t, display.Options{Converter: ffmpeg.NewScaler()})
			testkit.Show(t, screen, sketch(50, 50, "RG/BW"))
			testkit.Resembles(t, x.Screenshot(), ".RG./.BW.")
			maps, err := os.ReadFile(filepath.Join("/proc", strconv.Itoa(x.PID()), "maps"))
			if shared := strings.Contains(string(maps), "playoutd-window"); err == nil && shared != (args == nil) {
				t.Errorf("memory is shared: %v", shared)
			}

			testkit.Must(t, screen.Prepare(sketch(480, 240, "YC/MB")))
			testkit.Must(t, screen.Check())
			testkit.Resembles(t, x.Screenshot(), ".RG./.BW.")
			before := monotime.Now()
			if at, err := screen.Flip(); err != nil || at < before || at > monotime.Now() {
				t.Errorf("flipped at %d, %v; it began at %d", at, err, before)
			}
			testkit.Resembles(t, x.Screenshot(), "YYCC/MMBB")

			wide := sketch(64, 32, "RG")
			wide.PixelAspect = 2
			testkit.ShowsWithoutAllocating(t, screen, wide)
			testkit.Resembles(t, x.Screenshot(), "../RG/RG/..")

			tile := open(t, display.Options{Device: "x11", Converter: ffmpeg.NewScaler(), Layout: display.Layout{Columns: 2, Column: 1, Rotate: 90}})
			testkit.Show(t, tile, sketch(64, 64, "WR/WG"))
			testkit.Resembles(t, x.Screenshot(), "GR")
			tile.Close()
			testkit.Eventually(t, "the uncovered window's repainting", func() bool {
				return screen.Check() == nil && testkit.ColourAt(x.Screenshot(), 0.25, 0.5).Near(testkit.Red)
			})
		})
	}
}

func TestX11OutlivesItsServer(t *testing.T) {
	x := startX(t)
	if devices := display.Devices(); len(devices) == 0 || !strings.Contains(devices[0].Description, "480x240") {
		t.Errorf("devices: %v", devices)
	}
	screen := open(t, display.Options{Device: "x11", Converter: ffmpeg.NewScaler()})
	testkit.Show(t, screen, sketch(32, 16, "R"))
	x.Stop()
	_, err := screen.Flip()
	for _, err := range []error{err, screen.Check(), screen.Prepare(sketch(32, 16, "R"))} {
		if !errors.Is(err, display.ErrAbsent) {
			t.Errorf("got %v", err)
		}
	}
}

func TestX11PresentsItsCookie(t *testing.T) {
	authority := filepath.Join(t.TempDir(), "authority")
	entry := "\xff\xff\x00\x00\x00\x00\x00\x12MIT-MAGIC-COOKIE-1\x00\x100123456789abcdef"
	testkit.Must(t, os.WriteFile(authority, []byte(entry), 0o600))
	startX(t, "-auth", authority)
	t.Setenv("XAUTHORITY", os.DevNull)
	if _, err := display.Open(display.Options{Device: "x11"}); !errors.Is(err, display.ErrAbsent) || !strings.Contains(err.Error(), "XAUTHORITY") {
		t.Errorf("without the cookie: %v", err)
	}
	t.Setenv("XAUTHORITY", authority)
	open(t, display.Options{Device: "x11"})
}

func TestX11UnderAWindowManager(t *testing.T) {
	x := startX(t)
	t.Setenv("XAUTHORITY", os.DevNull)
	manager, err := xgb.NewConn()
	testkit.Must(t, err)
	defer manager.Close()
	root := xproto.Setup(manager).DefaultScreen(manager).Root
	testkit.Must(t, xproto.ChangeWindowAttributesChecked(manager, root, xproto.CwEventMask, []uint32{xproto.EventMaskSubstructureRedirect}).Check())

	screen := open(t, display.Options{Device: "x11", Converter: ffmpeg.NewScaler()})
	event, _ := manager.WaitForEvent()
	window := event.(xproto.MapRequestEvent).Window
	if size, err := xproto.GetGeometry(manager, xproto.Drawable(window)).Reply(); err != nil || size.Width >= 480 {
		t.Errorf("the window is %+v, %v", size, err)
	}
	xproto.ConfigureWindow(manager, window, xproto.ConfigWindowWidth|xproto.ConfigWindowHeight, []uint32{240, 240})
	testkit.Must(t, xproto.MapWindowChecked(manager, window).Check())
	testkit.Must(t, screen.Check())
	testkit.Show(t, screen, sketch(32, 32, "RG/BW"))
	testkit.Resembles(t, x.Screenshot(), "RG../BW..")

	const name = "WM_DELETE_WINDOW"
	atom, err := xproto.InternAtom(manager, true, uint16(len(name)), name).Reply()
	testkit.Must(t, err)
	message := xproto.ClientMessageEvent{Format: 32, Window: window, Data: xproto.ClientMessageDataUnionData32New([]uint32{uint32(atom.Atom), 0, 0, 0, 0})}
	testkit.Must(t, xproto.SendEventChecked(manager, false, window, 0, string(message.Bytes())).Check())
	if err := screen.Check(); !errors.Is(err, display.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
