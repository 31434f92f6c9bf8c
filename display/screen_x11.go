package display

import (
	"errors"
	"os"
	"time"

	"github.com/playoutd/playoutd/display/internal/x11"
	"github.com/playoutd/playoutd/syncengine"
)

type x11Screen struct {
	*stage
	window  *x11.Window
	painter painter
}

func openX11(s *stage) (Screen, error) {
	name := os.Getenv("DISPLAY")
	if name == "" {
		return nil, errors.New("x11 needs DISPLAY, which is not set; run on a desktop or use the video device kms")
	}
	window, err := x11.Open(name, "playoutd")
	if err != nil {
		return nil, absent(err)
	}
	return &x11Screen{stage: s, window: window}, nil
}

func (x *x11Screen) Prepare(p *Picture) error {
	defer x.release()
	size := x.window.Size()
	screen, tileByTile := geometry{size.X, size.Y, 1}, p.grid != nil && x.layout.plain()
	if tileByTile {
		_, x.target = x.layout.place(p.geometry(), screen)
	} else if err := x.set(p, screen); err != nil {
		return err
	}
	t := x.target
	pixels, err := x.window.Canvas(t.bounds())
	canvas := Picture{Planes: [3][]byte{pixels}, Strides: [3]int{4 * t.w}, Width: t.w, Height: t.h, Format: XRGB}
	switch {
	case err != nil:
	case tileByTile:
		x.painter.paint(&canvas, p.grid)
	default:
		x.painter = painter{}
		x.draw(canvas)
	}
	return x.explain(err)
}

func (x *x11Screen) Flip() (syncengine.Time, error) {
	shown, err := x.window.Show()
	return shown, x.explain(err)
}

func (x *x11Screen) explain(err error) error {
	if x.window.Dismissed() {
		return ErrClosed
	}
	return absent(err)
}

func (*x11Screen) Refresh() time.Duration { return 0 }
func (x *x11Screen) Check() error         { return x.explain(x.window.Check()) }
func (*x11Screen) Name() string           { return "x11" }
func (x *x11Screen) Close() error         { return x.window.Close() }
