package player

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	signalLost   = 2 * time.Second // of silence
	longestRetry = 10 * time.Second
	longestDrain = 10 * time.Second // for what a finished source has left in the buffers
)

// sources is where media can come from. The live source always runs; the
// fallback and the pattern run only while they are on.
type sources struct {
	live    *feed
	standIn *feed // nil while the live source is on
	pattern bool

	changed chan struct{}
	retired [2]stats.Network // counts of streams that are gone, by medium
}

// on returns the feed that reaches the engine.
func (s *sources) on() *feed {
	if s.standIn != nil {
		return s.standIn
	}
	return s.live
}

func (p *Player) initSources() {
	s := &p.sources
	s.changed = make(chan struct{}, 1)
	s.live = p.newFeed(p.options.Source, p.options.SourceName, stats.Playing)
	s.live.trouble = p.options.Problem
}

// SetSource plays another source. If that cannot be opened, nothing changes.
func (p *Player) SetSource(name string) error {
	source, shownAs, err := p.options.OpenSource(name)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sources.live.retire()
	p.sources.live = p.newFeed(source, shownAs, stats.Playing)
	p.sources.live.retries = true // a mistake must not take the controls away
	if p.sources.standIn == nil {
		p.reopen(syncengine.Clocks{})
	}
	signal(p.sources.changed)
	return nil
}

// ShowPattern plays flash-and-beep in place of the source, or stops doing so.
func (p *Player) ShowPattern(on bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sources.pattern = on
	signal(p.sources.changed)
}

// runner runs one feed at a time.
type runner struct {
	feed    *feed
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// switchTo stops the last feed, so that its ports are free, and starts f if there is one.
func (r *runner) switchTo(ctx context.Context, f *feed) {
	if f == r.feed {
		return
	}
	if r.cancel != nil {
		r.cancel()
		r.running.Wait()
	}
	if r.feed = f; f != nil && f.source != nil {
		ctx, r.cancel = context.WithCancel(ctx)
		r.running.Go(func() { f.run(ctx) })
	}
}

// keepSources runs the sources that are wanted.
func (p *Player) keepSources(ctx context.Context) {
	var live, standIn runner
	defer standIn.switchTo(ctx, nil)
	defer live.switchTo(ctx, nil)
	timer := time.NewTimer(0)
	for pause(ctx, timer, 0, nil) {
		p.mu.Lock()
		p.chooseStandIn(monotime.Now())
		wantLive, wantStandIn := p.sources.live, p.sources.standIn
		p.mu.Unlock()
		live.switchTo(ctx, wantLive)
		standIn.switchTo(ctx, wantStandIn)
		pause(ctx, timer, 200*time.Millisecond, p.sources.changed)
	}
}

func (p *Player) chooseStandIn(now syncengine.Time) {
	s := &p.sources
	source, state := media.Source(nil), stats.Playing
	switch {
	case s.pattern:
		source, state = p.options.Pattern, stats.Pattern
	case p.options.Fallback != nil && now.Sub(max(s.live.heard, p.started)) > signalLost:
		source, state = p.options.Fallback, stats.Fallback
	}
	if s.on().state == state {
		return
	}
	if s.standIn != nil {
		s.standIn.retire()
		s.standIn = nil
	}
	if source != nil {
		s.standIn = p.newFeed(source, string(state), state)
		s.standIn.retries = true
	}
	s.on().takeOver()
}

// run keeps a feed's source going until ctx ends.
func (f *feed) run(ctx context.Context) {
	p, timer := f.player, time.NewTimer(0)
	for wait := time.Second; ; wait = min(2*wait, longestRetry) {
		err := f.source.Run(ctx, f)
		if ctx.Err() != nil {
			return
		}
		if err == nil {
			f.playOut(ctx)
			err = p.outcome()
		}
		if !f.retries {
			p.fail(err)
			return
		}
		if f.Trouble(err); errors.Is(err, errFinished) || !pause(ctx, timer, wait, nil) {
			return
		}
	}
}

// outcome is errFinished, unless a finite source had only pictures that could not be decoded.
func (p *Player) outcome() error {
	r := p.Report()
	if !p.video.enabled || r.Video.Codec == "" || r.Video.FramesDecoded > 0 {
		return errFinished
	}
	if r.Audio.SecondsPlayed == 0 {
		return errNoPicture
	}
	p.log.Warn(errNoPicture.Error())
	return errFinished
}

// playOut waits until what a finished source has left has been presented.
func (f *feed) playOut(ctx context.Context) {
	p, timer := f.player, time.NewTimer(0)
	p.mu.Lock()
	for _, t := range f.tracks {
		if t != nil {
			t.flush()
		}
	}
	on := p.sources.on() == f
	if on {
		p.video.finish()
	}
	p.mu.Unlock()

	for began, busy := time.Now(), on; busy && time.Since(began) < longestDrain && pause(ctx, timer, 20*time.Millisecond, nil); {
		p.mu.Lock()
		now := monotime.Now().Add(-p.sound.offset - 20*time.Millisecond)
		busy = p.engine.Buffered(syncengine.Audio, now) > 0 || p.video.busy()
		p.mu.Unlock()
	}
}

// tickSources runs the receivers' timers, and returns when they next need it.
func (p *Player) tickSources(now syncengine.Time) syncengine.Time {
	next := p.sources.live.tick(now)
	if f := p.sources.standIn; f != nil {
		next = min(next, f.tick(now))
	}
	p.sources.on().advise(now)
	return next
}

// reopen starts a new stream, and throws away what is left of the last.
func (p *Player) reopen(clocks syncengine.Clocks) {
	p.engine.Open(clocks)
	p.sound.buffer.clear()
	p.video.reset()
}
