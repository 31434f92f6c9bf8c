package videoout

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A tile's picture may be this early or late, to share a flip with the others.
	// So tiles of 25 frames a second or more need no more flips than the fastest alone.
	tileSlack = 20 * time.Millisecond
	// composeMargin is allowed beyond the time that composing has been taking.
	composeMargin = 4 * time.Millisecond
	// A tile's next picture is looked for no later than this after its last, whatever its rate.
	longestInterval = 2 * tileSlack
	// idleFlip keeps the slate away, and paints a screen that has just been plugged in.
	idleFlip = time.Second
)

// cell is a tile as the compositor has it.
type cell struct {
	Tile
	tileArt
	noticed bool // the notice is newer than the last picture

	last     session.Frame   // on the screen, and kept so that it can be drawn afresh
	expected syncengine.Time // when the one after it should be due

	frame        session.Frame
	flip         session.Flip
	held, placed bool // the frame is taken; and is in the next flip
}

// compositor times a grid's flips. It belongs to the goroutine that presents.
type compositor struct {
	output    *Output
	grid      *Grid
	cells     []cell
	tiles     *display.Grid
	takes     time.Duration // to prepare, smoothed
	flippedAt syncengine.Time
}

// adopt changes to another grid, or to none.
func (c *compositor) adopt(g *Grid) {
	if g == c.grid {
		return
	}
	old := c.cells
	switch {
	case g == nil:
		c.cells, c.tiles = nil, nil
	case c.grid == nil || g.Columns != c.grid.Columns || g.Rows != c.grid.Rows || len(g.Tiles) != len(old):
		upright := c.output.options.Device.Layout.Rotate%180 != 0
		c.tiles = display.NewGrid(g.Columns, g.Rows, upright, func() display.Converter { return ffmpeg.NewScaler() })
		fallthrough
	default:
		c.cells = make([]cell, len(g.Tiles))
	}
	c.grid, c.flippedAt = g, 0
	for i := range c.cells {
		t := &c.cells[i]
		if at := slices.IndexFunc(old, func(o cell) bool { return o.Pictures != nil && o.Pictures == g.Tiles[i].Pictures }); at >= 0 {
			*t, old[at] = old[at], cell{}
		}
		t.noticed = t.noticed || t.Notice != g.Tiles[i].Notice
		t.Tile, t.tileArt = g.Tiles[i], g.art[i]
		c.tiles.Set(i, t.tile())
	}
	for i := range old {
		if t := &old[i]; t.Pictures != nil {
			c.finish(t)
			t.Pictures.Release(&t.last)
		}
	}
}

func (t *cell) tile() display.Tile {
	tile := display.Tile{Picture: t.last.Picture, Label: t.label}
	if t.noticed {
		tile.Notice = t.notice
	}
	return tile
}

// slack is how late the tile's pictures may be flipped.
func (t *cell) slack() time.Duration {
	if t.Heard {
		return 0
	}
	return tileSlack
}

// step makes one flip if it is time, and returns when to come again. Only while a
// picture is overdue need a decoded one wake it, so it runs about once for each flip.
func (c *compositor) step(now syncengine.Time, s *screen) (again syncengine.Time, overdue bool) {
	at, lead := max(c.flippedAt.Add(idleFlip), now), c.takes+composeMargin
	again = syncengine.Never
	for i := range c.cells {
		t := &c.cells[i]
		switch next, needed := c.take(now, t), t.expected.Add(t.slack()-lead); {
		case t.held:
			at = min(at, t.flip.Plan.Submit.Add(t.slack()))
		case next != syncengine.Never:
			again = min(again, next.Add(planHolds-lead))
		case needed > now:
			again = min(again, needed)
		case t.Pictures != nil:
			overdue = true
		}
	}
	if begin := at.Add(-lead); begin > now {
		return min(begin, again), overdue
	}

	for i := range c.cells {
		if t := &c.cells[i]; t.held && t.flip.Plan.Submit <= max(at, now).Add(max(t.slack(), lead)) {
			t.place()
			c.tiles.Set(i, t.tile())
		}
	}
	prepared := c.output.prepare(now, s, c.tiles.Picture())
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
	return now, false
}

// place makes the held frame the tile's picture.
func (t *cell) place() {
	t.Pictures.Release(&t.last)
	t.last, t.frame.Buffer = t.frame, nil
	t.expected = t.flip.Plan.Submit.Add(min(t.last.Picture.Interval, longestInterval))
	t.placed, t.noticed = true, false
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
