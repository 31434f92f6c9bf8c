package slate

import (
	"image"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/math/fixed"

	"github.com/playoutd/playoutd/display"
)

const labelHeight, labelText, labelMargin, widestLabel = 48, 32, 12, 960

// Label returns a dark strip that fits one line of text, as far as a tile has room for it.
func Label(text string) *display.Picture {
	pen := font.Drawer{Face: newFace(goregular.TTF, labelText), Src: image.Opaque, Dot: fixed.P(labelMargin, labelText+3)}
	text = oneLine(text)
	p := display.NewPicture(display.YUV420, min(pen.MeasureString(text).Ceil()+2*labelMargin, widestLabel)&^1, labelHeight)
	pen.Dst = &image.Alpha{Pix: p.Planes[0], Stride: p.Strides[0], Rect: image.Rect(0, 0, p.Width, p.Height)}
	pen.DrawString(text)
	p.FullRange = true
	return p
}
