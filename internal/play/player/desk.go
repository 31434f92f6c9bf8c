package player

import (
	"errors"
	"fmt"
	"image"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/internal/play/videoout"
	"github.com/playoutd/playoutd/syncengine"
)

// Desk is what a playlist, a schedule and an operator work a player by. Its methods are safe for concurrent use.
type Desk struct{ l *lineup }

// Desk returns the player's.
func (p *Player) Desk() Desk { return Desk{p.lineup} }

// Play opens a source now, and puts it on air at a presentation time, or as soon
// after as it is ready. Until then, what plays goes on.
func (d Desk) Play(source Source, at syncengine.Time) { d.l.replace(source, at, "", nil) }

// PlayGrid shows a grid at once.
func (d Desk) PlayGrid(g Grid) { d.l.replace(g.Sources[g.Heard], 0, "", newWall(g)) }

// TurnOff closes the source, and blanks the screen until the next Play.
func (d Desk) TurnOff(reason string) {
	d.l.replace(Source{Problem: errors.New(reason)}, 0, stats.Off, nil)
}

func (d Desk) change(change func(l *lineup) error) error {
	d.l.mu.Lock()
	defer d.l.mu.Unlock()
	defer monotime.Wake(d.l.changed)
	return change(d.l)
}

// Pause closes the source, and keeps its last picture up until the next Play. No fallback stands in.
func (d Desk) Pause() { d.l.replace(Source{}, 0, stats.Paused, nil) }

// Source returns the condition of the source that was last given, and the latency of what is on air.
func (d Desk) Source() (c session.Condition, latency time.Duration) {
	l, now := d.l, monotime.Now()
	l.mu.Lock()
	defer l.mu.Unlock()
	if f := l.slots[0].feed; f != nil {
		c = f.session.Condition(now)
	}
	if l.onAir != nil {
		latency = min(max(l.onAir.session.Playout(now).Latency, 0), maxLatency)
	}
	return c, latency
}

// Interrupt requests an interrupt, or cancels it.
func (d Desk) Interrupt(label string, on bool) error {
	return d.change(func(l *lineup) error { return l.interrupts.request(monotime.Now(), label, on) })
}

// NextTile makes FullScreen step through the tiles and then back to the grid.
const NextTile = -1

// FullScreen gives one of the grid's sources, counted from 1, the whole screen. Zero ends that.
func (d Desk) FullScreen(tile int) error {
	return d.change(func(l *lineup) error {
		switch w := l.wall; {
		case w == nil:
			return errors.New("no grid is playing")
		case tile == NextTile:
			w.pages.Full = (w.pages.Full + 1) % (len(w.slots) + 1)
		case tile < 0 || tile > len(w.slots):
			return fmt.Errorf("the tile is %d; give 1 to %d, or 0 for the grid", tile, len(w.slots))
		default:
			w.pages.Full = tile
		}
		return nil
	})
}

// Report adds the tiles and the interrupts to the player's report.
func (d Desk) Report(r *stats.Report) {
	l, now := d.l, monotime.Now()
	l.mu.Lock()
	defer l.mu.Unlock()
	if r.Interrupts = l.interrupts.report(now); l.interrupts.onAir != nil {
		r.OnAir = l.interrupts.onAir.Name
	}
	if l.wall != nil {
		r.Tiles = l.wall.report(now, l.onAir)
	}
}

// Thumbnail returns a small copy of the latest picture, or nil.
func (d Desk) Thumbnail() image.Image {
	if video := d.l.studio.video; video != nil {
		return video.Thumbnail()
	}
	return nil
}

// Peaks returns the level of each channel of the sound, with full scale at 1.
func (d Desk) Peaks() []float64 {
	if sound := d.l.studio.sound; sound != nil {
		return sound.Peaks()
	}
	return nil
}

// slateNotice keeps the slate off a screen that is meant to be as it is.
func (p *Player) slateNotice(now syncengine.Time) videoout.Notice {
	notice, l := p.notice(now), p.lineup
	l.mu.Lock()
	defer l.mu.Unlock()
	notice.HasPicture = notice.HasPicture || l.held != "" || l.wall != nil || l.studio.covered
	return notice
}
