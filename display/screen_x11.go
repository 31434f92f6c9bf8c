package display

import (
	"errors"
	"image"
	"os"
	"time"

	"github.com/playoutd/playoutd/display/internal/x11"
	"github.com/playoutd/playoutd/syncengine"
)

type x11Screen struct {
	*stage
	window *x11.Window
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
	return &x11Screen{s, window}, nil
}

func (x *x11Screen) Prepare(p *Picture) error {
	defer x.release()
	size := x.window.Size()
	if err := x.set(p, geometry{size.X, size.Y, 1}); err != nil {
		return err
	}
	t := x.target
	pixels, err := x.window.Canvas(image.Rect(t.x, t.y, t.x+t.w, t.y+t.h))
	if err == nil {
		x.draw(Picture{Planes: [3][]byte{pixels}, Strides: [3]int{4 * t.w}, Width: t.w, Height: t.h, Format: XRGB})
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
