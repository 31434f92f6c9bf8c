// Package slate draws the cards that a screen shows when it has no programme.
package slate

import (
	"image"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"

	"github.com/playoutd/playoutd/display"
)

const (
	width, height = 1280, 720
	margin        = 80 // clear of a television's overscan
	largestText   = 44
	smallestText  = 20
	maxLines      = 24
)

// Render returns a dark card whose first line is its title. Long lines wrap,
// and the text shrinks to fit.
func Render(lines ...string) *display.Picture { return card(lines, 32, 230) }

// Flash returns a bright card, for picking one screen out of many.
func Flash(lines ...string) *display.Picture { return card(lines, 235, 16) }

// row is one line on the card.
type row struct {
	text   string
	face   font.Face
	height int
}

func card(lines []string, paper, ink int) *display.Picture {
	lines = lines[:min(len(lines), maxLines)]
	rows, total := compose(lines, largestText)
	for size := largestText - 6; size >= smallestText && total > height-2*margin; size -= 6 {
		rows, total = compose(lines, size)
	}

	// The luma plane first collects how much of each pixel the text covers.
	p := display.NewPicture(display.YUV420, width, height)
	luma := p.Planes[0]
	clear(luma)
	pen := font.Drawer{Dst: &image.Alpha{Pix: luma, Stride: p.Strides[0], Rect: image.Rect(0, 0, width, height)}, Src: image.Opaque}
	top := max((height-total)/2, margin)
	for _, r := range rows {
		if top+r.height > height-margin {
			break
		}
		pen.Face = r.face
		pen.Dot = fixed.P((width-pen.MeasureString(r.text).Ceil())/2, top+r.face.Metrics().Ascent.Ceil())
		pen.DrawString(r.text)
		top += r.height
	}
	for i, cover := range luma {
		luma[i] = byte(paper + (ink-paper)*int(cover)/255)
	}
	return p
}

func compose(lines []string, size int) (rows []row, total int) {
	title, body := newFace(gobold.TTF, size*7/4), newFace(goregular.TTF, size)
	for i, line := range lines {
		face := body
		if i == 0 {
			face = title
		}
		for _, text := range wrap(face, strings.Fields(oneLine(line)), width-2*margin) {
			rows = append(rows, row{text, face, face.Metrics().Height.Ceil() * 5 / 4})
			total += rows[len(rows)-1].height
		}
	}
	return rows, total
}

// newFace cannot fail, as the fonts are built in.
func newFace(ttf []byte, size int) font.Face {
	parsed, _ := opentype.Parse(ttf)
	face, _ := opentype.NewFace(parsed, &opentype.FaceOptions{Size: float64(size), DPI: 72})
	return face
}
