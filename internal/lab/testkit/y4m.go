package testkit

import (
	"bytes"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/display"
)

// Y4M is the content of a YUV4MPEG2 file.
type Y4M struct {
	Width, Height int
	Rate          float64 // frames a second
	Frames        []*display.Picture
}

// ReadY4M reads a 4:2:0 file as BT.601. It leaves out an unfinished last frame,
// so the file may be empty or still growing.
func ReadY4M(t testing.TB, path string) Y4M {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	header, data, complete := bytes.Cut(data, []byte("\n"))
	if !complete {
		return Y4M{}
	}
	var y Y4M
	for field := range strings.FieldsSeq(string(header)) {
		first, second, _ := strings.Cut(field[1:], ":")
		n, _ := strconv.Atoi(first) // zero for the fields that we skip
		switch field[0] {
		case 'W':
			y.Width = n
		case 'H':
			y.Height = n
		case 'F':
			d, _ := strconv.Atoi(second)
			y.Rate = float64(n) / float64(d)
		}
	}
	if !bytes.HasPrefix(header, []byte("YUV4MPEG2 ")) || y.Width <= 0 || y.Height <= 0 {
		t.Fatalf("%s starts with %.80q", path, header)
	}
	for {
		_, data, _ = bytes.Cut(data, []byte("\n"))
		frame := &display.Picture{Width: y.Width, Height: y.Height, FullRange: bytes.Contains(header, []byte("RANGE=FULL"))}
		for i := range frame.Planes {
			stride, rows := frame.PlaneSize(i)
			if len(data) < stride*rows {
				return y
			}
			frame.Strides[i], frame.Planes[i], data = stride, data[:stride*rows], data[stride*rows:]
		}
		y.Frames = append(y.Frames, frame)
	}
}

// Colour is red, green and blue.
type Colour [3]uint8

// The corners of the colour cube.
var (
	Black   = Colour{0, 0, 0}
	Red     = Colour{255, 0, 0}
	Green   = Colour{0, 255, 0} // ffmpeg calls it lime
	Blue    = Colour{0, 0, 255}
	Yellow  = Colour{255, 255, 0}
	Cyan    = Colour{0, 255, 255}
	Magenta = Colour{255, 0, 255}
	White   = Colour{255, 255, 255}
)

// ColourAt returns the colour at a point, given as fractions of the width and height.
func ColourAt(p *display.Picture, x, y float64) Colour {
	r, g, b := p.RGB(min(int(x*float64(p.Width)), p.Width-1), min(int(y*float64(p.Height)), p.Height-1))
	return Colour{r, g, b}
}

// Near reports whether two colours are the same but for lossy coding or the choice of matrix.
func (c Colour) Near(other Colour) bool { return c.Distance(other) <= 48 }

// Distance returns the largest difference in any of the three components.
func (c Colour) Distance(other Colour) int {
	var distance uint8
	for i := range c {
		distance = max(distance, max(c[i], other[i])-min(c[i], other[i]))
	}
	return int(distance)
}
