package player

import (
	"cmp"
	"context"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/grid"
	"github.com/playoutd/playoutd/internal/play/videoout"
	"github.com/playoutd/playoutd/syncengine"
)

// Grid shows several sources side by side.
type Grid struct {
	Columns, Rows int
	Sources       []Source
	Labels        []string // may be shorter
	// Heard is the index of the source that gives the sound. It is the player's
	// source, with its fallbacks, relay and group.
	Heard int
	Turn  time.Duration
}

// wall runs the sessions of a grid's tiles.
type wall struct {
	Grid
	slots   []slot // that of the heard source stays empty
	pages   grid.Pages
	shedder grid.Shedder
	shed    int
	view    videoout.Grid
}

func newWall(g Grid) *wall {
	w := &wall{Grid: g, pages: grid.Pages{Tiles: g.Columns * g.Rows, Sources: len(g.Sources), Turn: g.Turn}}
	w.Labels = append(w.Labels[:len(w.Labels):len(w.Labels)], make([]string, len(g.Sources))...)
	for _, source := range g.Sources {
		w.slots = append(w.slots, slot{Source: source})
	}
	return w
}

// feeds counts those that it has open.
func (w *wall) feeds() (n int) {
	for i := 0; w != nil && i < len(w.slots); i++ {
		if w.slots[i].feed != nil {
			n++
		}
	}
	return n
}

// slot returns a source as it plays now.
func (w *wall) slot(i int, heard *feed) slot {
	if i == w.Heard && heard != nil {
		return slot{Source: heard.Source, feed: heard}
	}
	return w.slots[i]
}

// compose returns what to show in place of the one source on air, if anything.
func (l *lineup) compose(ctx context.Context, now syncengine.Time) (view *videoout.Grid) {
	if l.studio.video == nil {
		return nil
	}
	hidden := l.studio.covered || l.showPattern
	switch {
	case l.wall != nil:
		view = l.wall.step(ctx, now, l, hidden)
	case l.held == stats.Off:
		view = &blank
	}
	if hidden {
		return nil
	}
	return view
}

var blank videoout.Grid

func (w *wall) step(ctx context.Context, now syncengine.Time, l *lineup, hidden bool) *videoout.Grid {
	first, v := w.pages.Step(now), &w.view
	if v.Columns, v.Rows = w.Columns, w.Rows; w.pages.Full > 0 {
		first, v.Columns, v.Rows = w.pages.Full-1, 1, 1
	}
	v.Tiles = v.Tiles[:0]
	for range v.Columns * v.Rows {
		v.Tiles = append(v.Tiles, videoout.Tile{})
	}
	for i := range w.slots {
		if i != w.Heard {
			l.keep(ctx, &w.slots[i], w.pages.Wanted(now, i), feedOptions{retries: true, silent: true})
		}
		switch s := w.slot(i, l.onAir); {
		case s.feed == nil || i == w.Heard && hidden:
		case hidden || !w.pages.Shown(i):
			s.feed.session.GoOffAir(now)
		default:
			s.feed.session.GoOnAir(now)
			v.Tiles[i-first] = videoout.Tile{Pictures: s.feed.session.Pictures, Label: w.Labels[i], Notice: s.notice(now), Heard: i == w.Heard}
		}
	}
	w.shedFrames(now, l.onAir)
	return v
}

// shedFrames thins the tiles that are out of sight first, then from the last, and the heard one last of all.
func (w *wall) shedFrames(now syncengine.Time, heard *feed) {
	behind, running := false, 0
	for pass := range 3 {
		for i := len(w.slots) - 1; i >= 0; i-- {
			f, shown := w.slot(i, heard).feed, w.pages.Shown(i)
			if f != nil && [...]bool{!shown, shown && i != w.Heard, shown && i == w.Heard}[pass] {
				behind = behind || f.session.Decoding.Behind(now)
				f.session.Decoding.Thinning.KeyframesOnly.Store(running < w.shed)
				running++
			}
		}
	}
	w.shedder.Tiles = running
	w.shed = w.shedder.Step(now, behind)
}

// notice says why a tile has no picture. It is empty while that has one.
func (s *slot) notice(now syncengine.Time) string {
	d := s.feed.session.Diagnose(now)
	video := d.Media[syncengine.Video]
	thinned := video.StoppedAt == stats.Decoded && s.feed.session.Decoding.Thinning.KeyframesOnly.Load()
	if s.feed.session.Condition(now).HasPicture && (d.KeepPicture || thinned || video.StoppedAt == stats.Presented) {
		return ""
	}
	_, reason := s.state(now)
	return cmp.Or(reason, "it has only sound")
}

// close hands its feeds to the lineup, to be closed.
func (w *wall) close(l *lineup) {
	for _, s := range w.slots {
		if s.feed != nil {
			l.outgoing = append(l.outgoing, s.feed)
		}
	}
}

func (w *wall) report(now syncengine.Time, heard *feed) (tiles []stats.Tile) {
	for i := range w.slots {
		tile := stats.Tile{Name: w.slots[i].Name, Label: w.Labels[i], Shown: w.pages.Shown(i), FullScreen: w.pages.Full == i+1}
		if s := w.slot(i, heard); s.feed != nil {
			var r stats.Report
			s.feed.session.Report(now, &r)
			tile.FramesShown, tile.FramesSkipped = r.Video.FramesShown, r.Video.FramesSkipped
			tile.Reason, tile.KeyframesOnly = s.notice(now), s.feed.session.Decoding.Thinning.KeyframesOnly.Load()
		}
		tiles = append(tiles, tile)
	}
	return tiles
}
