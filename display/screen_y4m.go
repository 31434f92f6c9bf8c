package display

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/playoutd/playoutd/display/internal/y4m"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// y4mScreen is a file whose size, pixel shape and colours are those of its first picture.
type y4mScreen struct {
	*stage
	path, name string
	writer     *y4m.Writer
	canvas     Picture // its planes are those of the writer's next frame
}

func openY4M(s *stage, path string) (Screen, error) {
	writer, err := y4m.Create(path)
	if errors.Is(err, syscall.ENXIO) {
		return nil, absent(fmt.Errorf("nothing reads the pipe %q yet", path))
	} else if err != nil {
		return nil, fmt.Errorf("cannot write pictures: %w; name a file in a folder that you can write to", err)
	}
	return &y4mScreen{stage: s, path: path, name: "y4m:" + path, writer: writer}, nil
}

func (y *y4mScreen) Prepare(p *Picture) error {
	defer y.release()
	p, err := p.Readable()
	if err != nil {
		return err
	}
	canvas := &y.canvas
	if canvas.Width == 0 && p.Valid() {
		g := y.layout.turn(p.geometry())
		*canvas = Picture{Width: g.width, Height: g.height, PixelAspect: g.pixelAspect, Matrix: p.Matrix, FullRange: p.FullRange}
		y.writer.Start(y4m.Format{Width: g.width, Height: g.height, PixelAspect: g.pixelAspect, FullRange: p.FullRange})
	}
	if err := y.set(p, canvas.geometry()); err != nil {
		return err
	}
	frame, err := y.writer.Next()
	if err != nil {
		return y.explain(err)
	}
	for i := range canvas.Planes {
		bytes, rows := canvas.PlaneSize(i)
		canvas.Strides[i], canvas.Planes[i], frame = bytes, frame[:bytes*rows], frame[bytes*rows:]
	}
	last := rect{0, 0, canvas.Width, canvas.Height} // the buffers take turns, so assume the worst
	y.drawOn(canvas, &last)
	return nil
}

func (y *y4mScreen) Flip() (syncengine.Time, error) {
	now := monotime.Now()
	return now, y.explain(y.writer.Commit(now))
}

func (y *y4mScreen) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write pictures to %q: %w; make room or choose another path", y.path, err)
}

func (*y4mScreen) Refresh() time.Duration { return 0 }
func (y *y4mScreen) Check() error         { return y.explain(y.writer.Err()) }
func (y *y4mScreen) Name() string         { return y.name }
func (y *y4mScreen) Close() error         { return y.explain(y.writer.Close()) }
