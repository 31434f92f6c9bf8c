package videoout

import (
	"image"
	"slices"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/slate"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A tile's picture may be this early or late, to share a flip with the others.
	// So tiles of 25 frames a second or more need no more flips than the fastest alone.
	tileSlack = 20 * time.Millisecond
	// composeMargin is allowed beyond the time that composing has been taking.
	composeMargin = 4 * time.Millisecond
	// idleFlip keeps the slate away, and paints a screen that has just been plugged in.
	idleFlip = time.Second
)

// Grid is tiles in reading order. One with no tiles is a black screen.
type Grid struct {
	Columns, Rows int
	Tiles         []Tile

	art []tileArt
}

// Tile is one cell of a Grid.
type Tile struct {
	Pictures *session.Pictures // may be nil
	Label    string
	// Notice is shown in place of the last picture, unless it is empty.
	Notice string
	// Heard says that its sound plays, so its pictures are flipped at their own time.
	Heard bool
}

// tileArt is a tile's text, drawn. Either may be nil.
type tileArt struct{ label, notice *display.Picture }

// Compose shows a grid in place of the session on air, or with nil ends that. It
// draws the text itself, keeps nothing of g, and does nothing if that has not
// changed. It is for one goroutine.
func (o *Output) Compose(g *Grid) {
	old := o.grid.Load()
	if g == nil && old == nil || g != nil && old != nil && g.Columns == old.Columns && g.Rows == old.Rows && slices.Equal(g.Tiles, old.Tiles) {
		return
	}
	defer monotime.Wake(o.PictureReady)
	if g == nil {
		o.grid.Store(nil)
		return
	}
	next := &Grid{g.Columns, g.Rows, slices.Clone(g.Tiles), make([]tileArt, len(g.Tiles))}
	for i, t := range next.Tiles {
		if old != nil && i < len(old.Tiles) && old.Tiles[i] == t {
			next.art[i] = old.art[i]
			continue
		}
		if t.Label != "" {
			next.art[i].label = slate.Label(t.Label)
		}
		if t.Notice != "" {
			next.art[i].notice = slate.Render("No picture", t.Notice)
		}
	}
	o.grid.Store(next)
}

// cell is a tile as the compositor has it.
type cell struct {
	Tile
	tileArt
	scaler      *ffmpeg.Scaler
	size        image.Point      // of its latest picture
	covered     image.Rectangle  // by that
	scaledLabel *display.Picture // for this canvas
	stale       bool             // its text is yet to be drawn

	frame        session.Frame
	flip         session.Flip
	held, placed bool // the frame is taken; and is on the canvas
}

// compositor draws a grid in software. It belongs to the goroutine that presents.
type compositor struct {
	output    *Output
	grid      *Grid
	cells     []cell
	canvas    canvas
	scaler    *ffmpeg.Scaler
	takes     time.Duration // to compose and prepare, smoothed
	flippedAt syncengine.Time
}

// adopt changes to another grid, or to none.
func (c *compositor) adopt(g *Grid) {
	if g == c.grid {
		return
	}
	old := c.cells
	if c.grid, c.cells, c.flippedAt = g, nil, 0; g == nil || len(g.Tiles) < len(old) {
		c.canvas = canvas{upright: c.canvas.upright}
	}
	if g != nil {
		c.cells, c.scaler = make([]cell, len(g.Tiles)), ffmpeg.NewScaler()
	}
	for i := range c.cells {
		t := &c.cells[i]
		if at := slices.IndexFunc(old, func(o cell) bool { return o.Pictures != nil && o.Pictures == g.Tiles[i].Pictures }); at >= 0 {
			*t, old[at].held = old[at], false
		} else if t.scaler = ffmpeg.NewScaler(); i < len(old) {
			t.size = old[i].size
		}
		t.Tile, t.tileArt, t.scaledLabel, t.stale = g.Tiles[i], g.art[i], nil, true
	}
	for i := range old {
		c.finish(&old[i])
	}
}

// step makes one flip if it is time, and returns when to come again.
func (c *compositor) step(now syncengine.Time, s *screen) syncengine.Time {
	at, again := max(c.flippedAt.Add(idleFlip), now), syncengine.Never
	for i := range c.cells {
		t := &c.cells[i]
		again = min(again, c.take(now, t))
		switch {
		case t.held && t.Heard:
			at = min(at, t.flip.Plan.Submit)
		case t.held:
			at = min(at, t.flip.Plan.Submit.Add(tileSlack))
		}
	}
	if begin := at.Add(-c.takes - composeMargin); begin > now {
		return min(begin, again)
	}

	c.draw(max(at, now).Add(tileSlack), at)
	prepared := c.output.prepare(now, s, c.canvas.picture)
	took := monotime.Now().Sub(now)
	c.takes += (min(took, tileSlack) - c.takes) / 8
	var submitted, shown syncengine.Time
	if c.flippedAt = max(at, now); prepared {
		submitted, shown = s.flip(at)
	}
	for i := range c.cells {
		if t := &c.cells[i]; t.placed {
			if t.flip.PrepareTime, t.flip.Submitted, t.flip.Shown = took, submitted, shown; !t.Heard {
				t.flip.Plan.At = 0 // this flip was not timed for it, so its clock is to learn nothing
			}
			c.finish(t)
		}
	}
	return now
}

// take holds a tile's next frame that is worth showing, or says when to ask again.
func (c *compositor) take(now syncengine.Time, t *cell) (again syncengine.Time) {
	for !t.held && t.Pictures != nil {
		if t.held, again = t.Pictures.Take(now, planHolds+tileSlack, &t.frame); !t.held {
			return again
		}
		if t.flip = (session.Flip{Plan: t.Pictures.Plan(now, &t.frame)}); t.flip.Plan.Skip {
			c.finish(t)
		}
	}
	return syncengine.Never
}

func (c *compositor) finish(t *cell) {
	if t.held {
		t.Pictures.Release(&t.frame)
		c.output.done(t.Pictures, &t.frame, &t.flip)
		t.held, t.placed = false, false
	}
}

// draw brings the canvas up to date with the frames that are due by until; the heard one, by exactly.
func (c *compositor) draw(until, exactly syncengine.Time) {
	var largest image.Point
	var like *display.Picture
	for i := range c.cells {
		t := &c.cells[i]
		if t.placed = t.held && t.flip.Plan.Submit <= until && (!t.Heard || t.flip.Plan.Submit <= exactly.Add(composeMargin+c.takes)); t.placed {
			size := image.Pt(t.frame.Picture.Width, t.frame.Picture.Height)
			if size != t.size {
				t.size, like = size, t.frame.Picture
			}
		}
		largest = image.Pt(max(largest.X, t.size.X), max(largest.Y, t.size.Y))
	}
	moved := c.canvas.resize(max(c.grid.Columns, 1), max(c.grid.Rows, 1), largest, like, c.scaler)
	for i := range c.cells {
		t, area := &c.cells[i], c.canvas.cell(i)
		if moved {
			t.scaledLabel, t.stale = nil, true
		}
		switch {
		case t.placed:
			c.paint(t, t.frame.Picture, area, t.scaler)
			t.Pictures.Release(&t.frame)
		case !t.stale:
			continue
		case t.notice != nil:
			c.paint(t, t.notice, area, c.scaler)
		case t.Pictures == nil:
			c.canvas.blacken(area)
		}
		c.paintLabel(t, area)
		t.stale = false
	}
}

func (c *compositor) paint(t *cell, p *display.Picture, area image.Rectangle, scaler *ffmpeg.Scaler) {
	if target := fit(p, area); target != t.covered {
		c.canvas.blacken(area)
		t.covered = target
	}
	if p, err := p.Readable(); err == nil {
		_ = scaler.Convert(c.canvas.part(t.covered), p) // or the last picture stays
	}
}

func (c *compositor) paintLabel(t *cell, area image.Rectangle) {
	if t.label == nil {
		return
	}
	if t.scaledLabel == nil {
		height := max(c.canvas.picture.Height/26, 16) &^ 1
		t.scaledLabel = display.NewPicture(display.YUV420, max(min(height*t.label.Width/t.label.Height, area.Dx())&^1, 2), height)
		_ = c.scaler.Convert(t.scaledLabel, t.label) // or it stays black
	}
	c.canvas.part(image.Rect(0, -t.scaledLabel.Height, t.scaledLabel.Width, 0).Add(image.Pt(area.Min.X, area.Max.Y))).CopyFrom(t.scaledLabel)
}
