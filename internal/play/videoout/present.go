package videoout

import (
	"context"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A picture is converted once it is this near its time.
	prepareAhead = 150 * time.Millisecond
	// A plan is kept for this long before it is made again.
	planHolds = 45 * time.Millisecond
)

// Run puts pictures on the screen until ctx ends. It calls tried after the first
// attempt to open that. Its error is display.ErrClosed, or one that only the user can mend.
func (o *Output) Run(ctx context.Context, tried func()) error {
	s := newScreen(o)
	s.tend(monotime.Now())
	tried()
	realtime.Urgent()
	var frame session.Frame
	grid := compositor{output: o}
	defer grid.adopt(nil)
	defer context.AfterFunc(ctx, o.PictureReady.Post)()
	for ; ctx.Err() == nil && s.fatal == nil; s.tend(monotime.Now()) {
		now := monotime.Now()
		pictures, until := o.onAir(now)
		if grid.adopt(o.grid.Load()); grid.grid != nil {
			if again, overdue := grid.step(now, s); overdue {
				o.PictureReady.WaitFor(min(deviceWatch, again.Sub(now)))
			} else if again > now {
				monotime.SleepUntil(min(again, now.Add(deviceWatch)))
			}
			continue
		}
		taken, again := false, syncengine.Never
		if pictures != nil {
			taken, again = pictures.Take(now, prepareAhead, &frame)
		}
		if taken {
			o.present(ctx, s, pictures, &frame)
		} else {
			o.PictureReady.WaitFor(min(deviceWatch, min(again, until).Sub(now)))
		}
	}
	return s.finish()
}

// present converts a frame, gives it back, and flips it when the session says.
func (o *Output) present(ctx context.Context, s *screen, pictures *session.Pictures, frame *session.Frame) {
	now := monotime.Now()
	flip := session.Flip{Plan: pictures.Plan(now, frame)}
	prepared := !flip.Plan.Skip && o.prepare(now, s, frame.Picture)
	flip.PrepareTime = monotime.Now().Sub(now)
	pictures.Release(frame)

	for !flip.Plan.Skip && flip.Plan.Submit.Sub(now) > planHolds && ctx.Err() == nil {
		monotime.SleepUntil(min(flip.Plan.Submit.Add(-planHolds/2), now.Add(deviceWatch)))
		now = monotime.Now()
		flip.Plan = pictures.Plan(now, frame)
	}
	switch {
	case flip.Plan.Skip || ctx.Err() != nil:
	case prepared:
		flip.Submitted, flip.Shown = s.flip(flip.Plan.Submit)
	default:
		monotime.SleepUntil(flip.Plan.Submit)
	}
	o.done(pictures, frame, &flip)
}

func (o *Output) prepare(now syncengine.Time, s *screen, picture *display.Picture) bool {
	if o.options.Thumbnails {
		o.thumbnail.take(now, picture, picture.DMABuf != nil || s.path == display.Tiled)
	}
	return s.prepare(picture)
}

func (o *Output) done(pictures *session.Pictures, frame *session.Frame, flip *session.Flip) {
	o.mu.Lock()
	defer o.mu.Unlock()
	pictures.Done(frame, flip, o.clock)
}
