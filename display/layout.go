package display

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

const maxWallSide = 32

// Layout makes a screen one tile of a wall of equal screens, and turns what it
// shows. The wall is described as the viewer sees it. The zero value shows the
// whole picture upright.
type Layout struct {
	Columns, Rows  int     // the wall's size; zero means one
	Column, Row    int     // this screen, from zero at the top left
	BezelX, BezelY float64 // the gap between screens, as a fraction of one's width and height
	Rotate         int     // clockwise: 0, 90, 180 or 270
}

// ParseLayout reads a tile such as "2x2:3", counted from 1 along the rows, and a
// bezel such as "3%" or "3%,5%". Either may be empty.
func ParseLayout(tile, bezel string, rotate int) (Layout, error) {
	l := Layout{Rotate: rotate}
	if tile != "" {
		wall, position, _ := strings.Cut(strings.ToLower(tile), ":")
		columns, rows, _ := strings.Cut(wall, "x")
		l.Columns, l.Rows = parseCount(columns), parseCount(rows)
		n := parseCount(position)
		if n < 1 || n > l.Columns*l.Rows || max(l.Columns, l.Rows) > maxWallSide {
			return Layout{}, fmt.Errorf("bad tile %q; write COLSxROWS:N as in 2x2:3, with up to %d screens a side and N from 1 to their number", tile, maxWallSide)
		}
		l.Column, l.Row = (n-1)%l.Columns, (n-1)/l.Columns
	}
	if bezel != "" {
		x, y, both := strings.Cut(bezel, ",")
		if !both {
			y = x
		}
		if l.BezelX, l.BezelY = parsePercent(x), parsePercent(y); !l.bezelValid() {
			return Layout{}, fmt.Errorf("bad bezel %q; write one or two shares from 0%% to 100%%, as in 3%% or 3%%,5%%", bezel)
		}
	}
	return l, l.check()
}

// parseCount returns zero for what is not a count.
func parseCount(text string) int {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 15)
	if err != nil {
		return 0
	}
	return int(n)
}

// parsePercent returns NaN for what is not a percentage.
func parsePercent(text string) float64 {
	n, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.TrimSpace(text), "%")), 64)
	if err != nil {
		return math.NaN()
	}
	return n / 100
}

func (l Layout) bezelValid() bool {
	return min(l.BezelX, l.BezelY) >= 0 && max(l.BezelX, l.BezelY) <= 1
}

func (l Layout) check() error {
	if l.Rotate < 0 || l.Rotate > 270 || l.Rotate%90 != 0 {
		return fmt.Errorf("cannot rotate by %d; use 0, 90, 180 or 270", l.Rotate)
	}
	if min(l.Column, l.Row) < 0 || l.Column >= cmp.Or(l.Columns, 1) || l.Row >= cmp.Or(l.Rows, 1) || !l.bezelValid() {
		return fmt.Errorf("layout %+v is outside its wall or has a bezel outside 0 to 1", l)
	}
	return nil
}

// after returns the layout of the tile that is n further along the rows. With no wall, that is the same.
func (l Layout) after(n int) Layout {
	if columns := cmp.Or(l.Columns, 1); columns*cmp.Or(l.Rows, 1) > 1 {
		l.Column, l.Row = (l.Column+n)%columns, l.Row+(l.Column+n)/columns
	}
	return l
}

// plain says that the screen shows the whole picture, upright.
func (l Layout) plain() bool { return max(l.Columns, l.Rows) <= 1 && l.Rotate == 0 }

func (l Layout) sideways() bool { return l.Rotate%180 != 0 }

// geometry is the size and pixel shape of a picture or a screen.
type geometry struct {
	width, height int
	pixelAspect   float64
}

func (p *Picture) geometry() geometry {
	g := geometry{p.Width, p.Height, p.PixelAspect}
	if !(g.pixelAspect >= 0.1 && g.pixelAspect <= 10) {
		g.pixelAspect = 1
	}
	return g
}

func (l Layout) turn(g geometry) geometry {
	if l.sideways() {
		return geometry{g.height, g.width, 1 / g.pixelAspect}
	}
	return g
}

// place fits the picture into the wall, keeping its shape. It returns the part
// that falls on this screen and where it goes, both empty if there is none.
func (l Layout) place(picture, screen geometry) (crop, target rect) {
	seen := l.turn(screen)
	across := axis{seen.width, cmp.Or(l.Columns, 1), l.Column, l.BezelX}
	down := axis{seen.height, cmp.Or(l.Rows, 1), l.Row, l.BezelY}
	shape := float64(picture.width) * picture.pixelAspect / seen.pixelAspect / float64(picture.height)
	height := min(down.wall(), across.wall()/shape)
	crop.x, crop.w, target.x, target.w = across.place(picture.width, height*shape)
	crop.y, crop.h, target.y, target.h = down.place(picture.height, height)
	if min(crop.w, crop.h, target.w, target.h) <= 0 {
		return rect{}, rect{}
	}
	for range l.Rotate / 90 {
		target = rect{seen.height - target.y - target.h, target.x, target.h, target.w}
		seen.width, seen.height = seen.height, seen.width
	}
	return crop, target
}

// axis is one direction of a wall, measured in screen pixels.
type axis struct {
	screen, count, index int
	bezel                float64
}

func (a axis) pitch() float64 { return float64(a.screen) * (1 + a.bezel) }
func (a axis) wall() float64  { return a.pitch()*float64(a.count-1) + float64(a.screen) }

// place centres a picture that covers the given length of the wall.
func (a axis) place(pixels int, length float64) (cropAt, cropSize, targetAt, targetSize int) {
	origin := (a.wall()-length)/2 - a.pitch()*float64(a.index)
	from, to := max(origin, 0), min(origin+length, float64(a.screen))
	scale := float64(pixels) / length
	cropAt, targetAt = snap((from-origin)*scale, pixels), snap(from, a.screen)
	return cropAt, snap((to-origin)*scale, pixels) - cropAt, targetAt, snap(to, a.screen) - targetAt
}

// snap rounds an edge to where chroma can be cut: an even pixel, or the end.
// Neighbouring tiles reach the same edge by different sums, so a tie is biased.
func snap(edge float64, end int) int {
	if edge > float64(end)-0.5 {
		return end
	}
	return 2 * int(edge/2+0.5001)
}
