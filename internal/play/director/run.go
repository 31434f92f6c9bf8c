package director

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/play/playlist"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// startUp lets the outputs open, and the switch be made, before the first sample is due.
	startUp = 200 * time.Millisecond
	// A member that is behind its group's clock makes that up with this time constant, and at most so fast.
	catchUpTime, fastestCatchUp = 20 * time.Second, 500e-6
)

// run is a source that plays a list's files, joined to the sample, up to the next
// live item. It chooses each as it comes to it, so the list may change meanwhile.
type run struct {
	list        *List
	timeline    *timeline
	place       playlist.Place
	start, from time.Duration

	began  atomic.Bool
	player paced.Player
	ticked syncengine.Time
}

// Run implements media.Source. It plays once.
func (r *run) Run(ctx context.Context, sink media.Sink) error {
	if r.began.Swap(true) {
		return nil
	}
	r.player = paced.Player{Sink: sink.(media.Player), From: r.from, Ahead: cueAhead, Paused: r.tick}
	r.list.mu.Lock()
	if r.player.Clock = (paced.Clock{Cushion: startUp, Position: r.from, Local: true}); r.timeline.zero != 0 {
		r.player.Clock.FixAt(0, r.timeline.zero)
	}
	r.list.mu.Unlock()
	err := r.player.Play(ctx, r.fill)
	r.tick() // a short run is over in the step that starts its clock
	r.list.mu.Lock()
	if r.timeline.zero == 0 && len(r.timeline.turns) > 0 { // it was resumed after its last unit
		r.timeline.zero = monotime.Now().Add(-r.from)
	}
	r.list.mu.Unlock()
	if r.start <= r.from {
		<-ctx.Done() // nothing could play, which is not to be reported as its end
	}
	return err
}

// tick comes before each step of the clock, and keeps that and the timeline together. It never pauses.
func (r *run) tick() (paused bool) {
	r.list.mu.Lock()
	defer r.list.mu.Unlock()
	t, clock, now := r.timeline, &r.player.Clock, monotime.Now()
	if clock.Running && t.zero == 0 {
		t.zero = r.player.Instant(0)
	}
	if clock.Running && t.live == nil && r.ticked != 0 {
		gain := time.Duration(float64(now.Sub(r.ticked)) * min(float64(t.behind)/float64(catchUpTime), fastestCatchUp))
		clock.Position, clock.Stamp, t.zero, t.behind = clock.Position+gain, clock.Stamp+gain, t.zero.Add(-gain), max(t.behind-gain, 0)
	}
	r.ticked = now
	return false
}

func (r *run) fill(ctx context.Context, q *paced.Queue) error {
	for item, more := r.advance(false); more && ctx.Err() == nil; item, more = r.advance(true) {
		t := &turn{place: r.place, name: item.Name, start: r.start, from: max(r.from, r.start), end: paced.Forever}
		length, err := r.copy(ctx, q, item, t)
		if err == nil && length <= 0 {
			err = fmt.Errorf("%s is empty", item.Name)
		}
		r.start += length
		r.list.mu.Lock()
		if t.end = r.start; length > 0 {
			t.declared, r.list.failures, r.list.idle = length, 0, false
		} else if turns := r.timeline.turns; len(turns) > 0 && turns[len(turns)-1] == t {
			r.timeline.turns = turns[:len(turns)-1]
		}
		if err != nil && ctx.Err() == nil && r.list.timeline == r.timeline {
			r.list.skip(item.Name, err)
		}
		r.list.mu.Unlock()
	}
	return nil
}

// advance returns the item at its place, or at the next. Where the run ends, it leaves word of what follows.
func (r *run) advance(next bool) (playlist.Item, bool) {
	l := r.list
	l.mu.Lock()
	defer l.mu.Unlock()
	place, ok := r.place, true
	if next || l.order.Index(place) < 0 {
		place, ok = l.order.After(place)
	}
	if ok && l.timeline == r.timeline && (!next || l.failures < len(l.order.Items())) {
		if item := l.order.Items()[l.order.Index(place)]; isFile(item.Name) {
			r.place = place
			return item, true
		}
	}
	r.timeline.follows = &sequel{r.place, r.start}
	return playlist.Item{}, false
}

// copy puts one file on the timeline, and returns the time that it takes there.
func (r *run) copy(ctx context.Context, q *paced.Queue, item playlist.Item, t *turn) (length time.Duration, err error) {
	l, path := r.list, playlist.Locate(item.Name, item.Folder)
	if err := input.RefusePipe(path); err != nil {
		return 0, err
	}
	if path, _ = input.IsMediaFile(path); item.Watched && playlist.BeingCopied(path, l.began, time.Now()) {
		return 0, fmt.Errorf("%s is still being copied", path)
	}
	span := paced.Span{Start: t.start, Skip: t.from - t.start}
	// Members must agree on a length whether or not they play the file from its start.
	if l.InStep || span.Skip > 0 {
		if span.Length, err = r.withClip(ctx, path, func(clip *paced.Clip, _ time.Duration) (time.Duration, error) { return clip.Measure() }); err != nil {
			return 0, err
		}
	}
	return r.withClip(ctx, path, func(clip *paced.Clip, declared time.Duration) (time.Duration, error) {
		if clip.IsStill() {
			span.Length = cmp.Or(item.Length, l.stillTime)
		}
		if span.Length > 0 && span.Skip >= span.Length {
			return span.Length, nil
		}
		l.mu.Lock()
		t.declared, r.timeline.turns, l.idle = cmp.Or(span.Length, declared), append(r.timeline.turns, t), false
		l.mu.Unlock()
		if err := q.Describe(t.start, clip.Tracks); err != nil {
			return 0, err
		}
		return clip.CopyTo(q.Put, span)
	})
}

func (r *run) withClip(ctx context.Context, path string, use func(clip *paced.Clip, declared time.Duration) (time.Duration, error)) (length time.Duration, err error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return 0, fmt.Errorf("%s does not exist", path)
	}
	reader, err := ffmpeg.OpenFile(ctx, path)
	if err != nil {
		return 0, fmt.Errorf("%s cannot be read as a media file (%w)", path, err)
	}
	defer reader.Close()
	clip, err := paced.NewClip(reader, r.list.choice)
	if err == nil {
		length, err = use(clip, reader.DeclaredLength())
	}
	if err != nil {
		return length, fmt.Errorf("%s: %w", path, err)
	}
	return length, nil
}
