// Package chart draws line charts as SVG. The same figure always gives the same bytes.
//
// It is written by hand because the plotting libraries for Go embed megabytes
// of fonts, which every board would have to carry.
package chart

import (
	"bytes"
	"fmt"
	"html"
	"slices"
	"strings"
)

// Point is one value.
type Point struct{ X, Y float64 }

// Line is a named series. Lines of one name look alike in every panel of a figure.
type Line struct {
	Name   string
	Points []Point
}

// Panel is one plot.
type Panel struct {
	Title string // what the vertical axis shows, with its unit
	X     string // the same for the horizontal one
	LogX  bool
	Lines []Line
}

// Figure is a column of panels under one title and legend.
type Figure struct {
	Title  string
	Panels []Panel
}

// The layout, in pixels.
const (
	width, left, right = 860, 70, 830
	titleHeight        = 40
	legendRow          = 22
	plotHeight         = 170
	abovePlot          = 34
	belowPlot          = 46
	letterWidth        = 7
	// Lines of at most this many points mark each one.
	fewPoints = 30
)

// The colours are Okabe and Ito's, which colour-blind readers can tell apart.
// Later lines have smaller marks, so that one that coincides with another leaves it in view.
var (
	colours = [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}
	radii   = [...]float64{5, 3.8, 2.8, 1.8}
)

type drawing struct {
	bytes.Buffer
	names []string
}

// SVG returns the figure as a whole file.
func (f Figure) SVG() []byte {
	var d drawing
	for _, p := range f.Panels {
		for _, l := range p.Lines {
			if !slices.Contains(d.names, l.Name) {
				d.names = append(d.names, l.Name)
			}
		}
	}
	d.text(left, 26, `font-size="17" font-weight="bold"`, f.Title)
	y := d.legend(titleHeight)
	for _, p := range f.Panels {
		d.panel(p, y+abovePlot)
		y += abovePlot + plotHeight + belowPlot
	}
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%[2]g" viewBox="0 0 %[1]d %[2]g" font-family="sans-serif" font-size="12" fill="#222">
<title>%s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
%s</svg>
`, width, y, html.EscapeString(f.Title), d.Bytes())
}

func (d *drawing) text(x, y float64, attributes, text string) {
	fmt.Fprintf(d, "<text x=\"%.1f\" y=\"%.1f\" %s>%s</text>\n", x, y, attributes, html.EscapeString(text))
}

func (d *drawing) stroke(colour string, thickness float64, points ...Point) {
	var list strings.Builder
	for _, p := range points {
		fmt.Fprintf(&list, "%.1f,%.1f ", p.X, p.Y)
	}
	fmt.Fprintf(d, "<polyline fill=\"none\" stroke=\"%s\" stroke-width=\"%g\" stroke-linejoin=\"round\" points=\"%s\"/>\n", colour, thickness, list.String())
}

// legend returns where it ends.
func (d *drawing) legend(y float64) float64 {
	if len(d.names) < 2 {
		return y
	}
	x := float64(left)
	for i, name := range d.names {
		length := float64(46 + letterWidth*len(name))
		if x+length > width {
			x, y = left, y+legendRow
		}
		d.stroke(colours[i%len(colours)], 4, Point{x, y + 10}, Point{x + 22, y + 10})
		d.text(x+28, y+14, `font-size="13"`, name)
		x += length
	}
	return y + legendRow
}

func (d *drawing) panel(p Panel, top float64) {
	var xs, ys []float64
	for _, l := range p.Lines {
		for _, point := range l.Points {
			xs, ys = append(xs, point.X), append(ys, point.Y)
		}
	}
	bottom := top + plotHeight
	x, y := tightAxis(xs, p.LogX).between(left, right), roundAxis(ys).between(bottom, top)
	d.text(left, top-12, `font-size="13" font-weight="bold"`, p.Title)
	d.text((left+right)/2, bottom+36, `text-anchor="middle"`, p.X)
	for _, tick := range x.ticks {
		d.stroke("#e6e6e6", 1, Point{x.place(tick), top}, Point{x.place(tick), bottom})
		d.text(x.place(tick), bottom+18, `text-anchor="middle"`, label(tick))
	}
	for _, tick := range y.ticks {
		d.stroke("#e6e6e6", 1, Point{left, y.place(tick)}, Point{right, y.place(tick)})
		d.text(left-9, y.place(tick)+4, `text-anchor="end"`, label(tick))
	}
	d.stroke("#777", 1, Point{left, top}, Point{left, bottom}, Point{right, bottom})
	for i, l := range p.Lines {
		colour := colours[slices.Index(d.names, l.Name)%len(colours)]
		placed := make([]Point, len(l.Points))
		for n, point := range l.Points {
			placed[n] = Point{x.place(point.X), y.place(point.Y)}
		}
		d.stroke(colour, 1.5, placed...)
		for n := 0; n < len(placed) && len(placed) <= fewPoints; n++ {
			radius := radii[min(i+max(len(radii)-len(p.Lines)-1, 0), len(radii)-1)]
			fmt.Fprintf(d, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%g\" fill=\"%s\"/>\n", placed[n].X, placed[n].Y, radius, colour)
		}
	}
}
