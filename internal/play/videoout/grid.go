package videoout

import (
	"slices"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/media/slate"
	"github.com/playoutd/playoutd/internal/play/session"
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
	defer o.PictureReady.Post()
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
