package display

import (
	"image"
	"time"
)

// Format is the arrangement of a picture's bytes. Every sample has 8 bits.
type Format int

// The formats. Chroma planes have half the width and height, rounded up.
const (
	YUV420 Format = iota // planes of Y, Cb and Cr
	NV12                 // a plane of Y, and one of Cb, Cr pairs
	XRGB                 // one plane of B, G, R, unused; only ever a Converter's output
)

// Matrix says how Y, Cb and Cr relate to red, green and blue.
type Matrix int

// The matrices.
const (
	BT601 Matrix = iota
	BT709
	BT2020
)

// Picture describes pixels that someone else owns. Each plane starts at its
// top left sample, and Strides gives the bytes from one row to the next.
type Picture struct {
	Planes        [3][]byte
	Strides       [3]int
	Width, Height int
	Format        Format
	Matrix        Matrix
	FullRange     bool    // black is 0 and not 16
	PixelAspect   float64 // a pixel's width over its height; zero means square

	// Interval is the usual time between the stream's pictures, or zero if that is not known.
	Interval time.Duration
	// DMABuf, if not nil, holds the pixels in place of Planes. See Readable.
	DMABuf *DMABuf

	grid *Grid // likewise
}

// rowAlignment suits the widest vector loads, which may also pass a row's end.
const rowAlignment = 64

// NewPicture returns a black picture with memory of its own.
func NewPicture(format Format, width, height int) *Picture {
	p := &Picture{Width: width, Height: height, Format: format}
	for i := range p.Planes {
		if bytes, rows := p.PlaneSize(i); rows > 0 {
			p.Strides[i] = roundUp(bytes, rowAlignment)
			p.Planes[i] = make([]byte, p.Strides[i]*rows+rowAlignment)
		}
	}
	p.blacken()
	return p
}

// PlaneSize returns the bytes in a row of a plane, without padding, and the
// number of rows. Both are zero for a plane that the format lacks.
func (p *Picture) PlaneSize(plane int) (bytes, rows int) {
	size := p.sampleBytes(plane)
	switch {
	case size == 0:
		return 0, 0
	case plane == 0:
		return p.Width * size, p.Height
	}
	return (p.Width + 1) / 2 * size, (p.Height + 1) / 2
}

// Valid reports whether the picture has pixels, and planes that hold them all.
func (p *Picture) Valid() bool {
	if p.Width <= 0 || p.Height <= 0 || p.Format < YUV420 || p.Format > XRGB {
		return false
	}
	for i, plane := range p.Planes {
		if bytes, rows := p.PlaneSize(i); rows > 0 && (p.Strides[i] < bytes || len(plane) < (rows-1)*p.Strides[i]+bytes) {
			return false
		}
	}
	return true
}

func (p *Picture) sampleBytes(plane int) int {
	return [...][3]int{YUV420: {1, 1, 1}, NV12: {1, 2, 0}, XRGB: {4, 0, 0}}[p.Format][plane]
}

func (p *Picture) row(plane, y int) []byte {
	bytes, _ := p.PlaneSize(plane)
	return p.Planes[plane][y*p.Strides[plane]:][:bytes]
}

// part returns a view of the pixels in r, whose top left corner must be even.
func (p *Picture) part(r rect) Picture {
	view := *p
	view.Width, view.Height = r.w, r.h
	for i := range p.Planes {
		x, y := r.x, r.y
		if i > 0 {
			x, y = x/2, y/2
		}
		if size := p.sampleBytes(i); size > 0 {
			view.Planes[i] = p.Planes[i][y*p.Strides[i]+x*size:]
		}
	}
	return view
}

func (p *Picture) blacken() {
	for i := range p.Planes {
		var black byte
		if i > 0 {
			black = 128
		} else if p.Format != XRGB && !p.FullRange {
			black = 16
		}
		_, rows := p.PlaneSize(i)
		for y := range rows {
			row := p.row(i, y)
			for x := range row {
				row[x] = black
			}
		}
	}
}

// CopyFrom copies a picture of the same format and size.
func (p *Picture) CopyFrom(src *Picture) {
	for i := range p.Planes {
		_, rows := p.PlaneSize(i)
		for y := range rows {
			copy(p.row(i, y), src.row(i, y))
		}
	}
}

type rect struct{ x, y, w, h int }

func (r rect) bounds() image.Rectangle { return image.Rect(r.x, r.y, r.x+r.w, r.y+r.h) }

func roundUp(n, step int) int { return (n + step - 1) / step * step }
