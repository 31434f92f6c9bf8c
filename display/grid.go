package display

// A grid's canvas is as large as shows the largest tile unscaled, within these widths.
const narrowestCanvas, widestCanvas = 640, 1920

// Tile is one cell of a Grid. Any of its pictures may be nil. Notice and Label
// are text, which may be drawn only once: to change it, give another Picture.
type Tile struct {
	Picture *Picture
	Notice  *Picture // shown in place of Picture
	Label   *Picture // shown in the bottom left corner
}

// Grid is several pictures side by side, in a 16:9 frame. A screen puts each straight
// in its place if it can, and redraws only those that were set since. It is for one goroutine.
type Grid struct {
	columns, rows int
	upright       bool
	newConverter  func() Converter
	tiles         []tile

	whole   Picture
	canvas  *Picture // made only for a screen that needs one picture
	painter painter
}

type tile struct {
	Tile
	version uint64 // from one
}

// NewGrid returns a black grid, whose frame is 9:16 if upright. Each tile gets a Converter of its own.
func NewGrid(columns, rows int, upright bool, newConverter func() Converter) *Grid {
	g := &Grid{columns: max(columns, 1), rows: max(rows, 1), upright: upright, newConverter: newConverter}
	g.tiles = make([]tile, g.columns*g.rows)
	for i := range g.tiles {
		g.Set(i, Tile{})
	}
	return g
}

// Set changes a tile, counted in reading order. Its pictures are on loan until it is set again.
func (g *Grid) Set(i int, t Tile) { g.tiles[i] = tile{t, g.tiles[i].version + 1} }

// Picture returns the whole grid, for Prepare. It has no Planes; see Readable.
func (g *Grid) Picture() *Picture {
	p := &g.whole
	*p = Picture{grid: g}
	long := 0
	for i := range g.tiles {
		if t := g.tiles[i].Picture; t != nil {
			across, down := t.Width*g.columns, t.Height*g.rows
			if g.upright {
				across, down = down, across
			}
			if needs := max(across, down*16/9); needs > long {
				long, p.Matrix = needs, t.Matrix
			}
		}
	}
	long = min(max(roundUp(long, 32), narrowestCanvas), widestCanvas)
	if p.Width, p.Height = long, long*9/16; g.upright {
		p.Width, p.Height = p.Height, p.Width
	}
	return p
}

// compose brings the canvas up to date.
func (g *Grid) compose() *Picture {
	if g.canvas == nil || g.canvas.geometry() != g.whole.geometry() || g.canvas.Matrix != g.whole.Matrix {
		g.canvas, g.painter = reuse(g.canvas, &g.whole, g.whole.geometry()), painter{}
	}
	g.painter.paint(g.canvas, g)
	return g.canvas
}

// cell returns a tile's share of a frame.
func (g *Grid) cell(i int, frame rect) rect {
	column, row := i%g.columns, i/g.columns
	left, right := column*frame.w/g.columns&^1, (column+1)*frame.w/g.columns&^1
	top, bottom := row*frame.h/g.rows&^1, (row+1)*frame.h/g.rows&^1
	return rect{frame.x + left, frame.y + top, right - left, bottom - top}
}

func (t *Tile) shown() *Picture {
	if t.Notice != nil {
		return t.Notice
	}
	return t.Picture
}

// labelArea is empty if there is no label, or no room for one.
func (t *Tile) labelArea(cell, frame rect) rect {
	height := max(frame.h/26, 16) &^ 1
	if t.Label == nil || !t.Label.Valid() || height > cell.h {
		return rect{}
	}
	return rect{cell.x, cell.y + cell.h - height, min(height*t.Label.Width/t.Label.Height, cell.w) &^ 1, height}
}

// painter draws a grid in software, on a picture that keeps its pixels between calls.
type painter struct {
	grid  *Grid
	frame rect
	cells []paintedCell
}

type paintedCell struct {
	stage
	version            uint64
	covered            rect
	label, scaledLabel *Picture
}

func (p *painter) paint(on *Picture, g *Grid) {
	if frame := (rect{0, 0, on.Width, on.Height}); p.grid != g || p.frame != frame {
		*p = painter{g, frame, make([]paintedCell, len(g.tiles))}
		for i := range p.cells {
			p.cells[i].converter = g.newConverter()
		}
		on.blacken()
	}
	for i := range g.tiles {
		t, c, cell := &g.tiles[i], &p.cells[i], g.cell(i, p.frame)
		if c.version == t.version || cell.w == 0 || cell.h == 0 {
			continue
		}
		c.version = t.version
		area, labelArea := on.part(cell), t.labelArea(cell, p.frame)
		if c.label != t.Label {
			area.blacken()
			c.scaleLabel(t.Label, labelArea, on)
		}
		if shown := t.shown(); shown == nil || c.set(shown, area.geometry()) != nil {
			c.target = rect{}
		}
		c.drawOn(&area, &c.covered)
		if c.release(); c.scaledLabel != nil {
			corner := on.part(labelArea)
			corner.CopyFrom(c.scaledLabel)
		}
	}
}

func (c *paintedCell) scaleLabel(label *Picture, area rect, like *Picture) {
	if c.label, c.scaledLabel = label, nil; area.w > 0 {
		c.scaledLabel = reuse(nil, like, geometry{area.w, area.h, 1})
		c.view, c.target = *label, area
		c.draw(*c.scaledLabel)
	}
}
