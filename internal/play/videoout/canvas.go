package videoout

import (
	"cmp"
	"image"

	"github.com/playoutd/playoutd/display"
)

// A canvas is as large as shows the largest tile unscaled, within these widths.
const narrowestCanvas, widestCanvas = 640, 1920

// canvas is the picture that a grid is composed on.
type canvas struct {
	picture       *display.Picture
	columns, rows int
	upright       bool // the screen is taller than wide
	view          display.Picture
}

// resize makes room for pictures of a size, and says whether the cells have moved.
// What was there is kept, as a tile's next picture may be seconds away.
func (c *canvas) resize(columns, rows int, largest image.Point, like *display.Picture, scaler display.Converter) bool {
	across, down := largest.X*columns, largest.Y*rows
	if c.upright {
		across, down = down, across
	}
	long := min(max((max(across, down*16/9)+31)&^31, narrowestCanvas), widestCanvas)
	width, height := long, long*9/16
	if c.upright {
		width, height = height, width
	}
	old, sameGrid := c.picture, c.columns == columns && c.rows == rows
	if sameGrid && old.Width == width && old.Height == height && (like == nil || like.Matrix == old.Matrix) {
		return false
	}
	c.picture, c.columns, c.rows = display.NewPicture(display.YUV420, width, height), columns, rows
	if like = cmp.Or(like, old); like != nil {
		c.picture.Matrix = like.Matrix
	}
	if sameGrid {
		_ = scaler.Convert(c.picture, old) // or it stays black
	}
	return true
}

func (c *canvas) cell(i int) image.Rectangle {
	corner := func(column, row int) image.Point {
		return image.Pt(column*c.picture.Width/c.columns&^1, row*c.picture.Height/c.rows&^1)
	}
	return image.Rectangle{corner(i%c.columns, i/c.columns), corner(i%c.columns+1, i/c.columns+1)}
}

// fit centres a picture in a cell, and keeps its shape.
func fit(p *display.Picture, cell image.Rectangle) image.Rectangle {
	shape := float64(p.Width) * cmp.Or(p.PixelAspect, 1) / float64(p.Height)
	spare := image.Pt(cell.Dx()-int(float64(cell.Dy())*shape), cell.Dy()-int(float64(cell.Dx())/shape))
	bars := image.Pt(min(max(spare.X, 0), cell.Dx()-2)/2&^1, min(max(spare.Y, 0), cell.Dy()-2)/2&^1)
	return image.Rectangle{cell.Min.Add(bars), cell.Max.Sub(bars)}
}

// part returns a view of the pixels in r, which is good until the next call.
func (c *canvas) part(r image.Rectangle) *display.Picture {
	c.view = *c.picture
	c.view.Width, c.view.Height = r.Dx(), r.Dy()
	for i, plane := range c.view.Planes {
		halved := min(i, 1)
		c.view.Planes[i] = plane[r.Min.Y>>halved*c.view.Strides[i]+r.Min.X>>halved:]
	}
	return &c.view
}

func (c *canvas) blacken(r image.Rectangle) {
	p := c.part(r)
	for i, black := range [...]byte{16, 128, 128} {
		bytes, rows := p.PlaneSize(i)
		for x := range bytes {
			p.Planes[i][x] = black
		}
		for y := 1; y < rows; y++ {
			copy(p.Planes[i][y*p.Strides[i]:], p.Planes[i][:bytes])
		}
	}
}
