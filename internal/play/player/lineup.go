package player

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/switcher"
	"github.com/playoutd/playoutd/internal/play/videoout"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	signalLost = 2 * time.Second // of silence
	steadyFor  = 5 * time.Second // before a better source is gone back to
	// A new source has replacementStart to begin before a fallback is used. What
	// was on air stays until it is ready, but for no longer than replacementWait.
	replacementStart = 4 * time.Second
	replacementWait  = 5 * time.Second
	// A feed is closed this long after it has left the air, so that its fade has been heard.
	closeAfter = 50 * time.Millisecond
	// cutAhead is how long before its time a switch is decided.
	cutAhead = 200 * time.Millisecond

	busyStep, idleStep = 10 * time.Millisecond, 200 * time.Millisecond
)

// slot is a place for a source in the lineup.
type slot struct {
	Source
	feed *feed // nil while it is cold
}

// lineup chooses what is on air: the pattern, the source or a fallback.
type lineup struct {
	studio  *studio
	changed chan struct{}

	mu          sync.Mutex
	slots       []slot // the source, then the fallbacks
	switcher    switcher.Switcher
	replaced    bool // the source has been
	pattern     slot
	showPattern bool
	// held is why the source presents nothing and is not to be stood in for: stats.Paused, stats.Off or empty.
	held       stats.State
	interrupts interrupts
	wall       *wall          // nil without a grid
	view       *videoout.Grid // in place of the feed on air; for run alone

	startAt  syncengine.Time // the source goes on air no sooner
	onAir    *feed           // nil until the lineup runs
	cutAt    syncengine.Time
	outgoing []*feed // to be closed once they are off air
}

func newLineup(s *studio) *lineup {
	l := &lineup{studio: s, changed: make(chan struct{}, 1), pattern: slot{Source: Source{Source: s.options.Pattern, Name: "pattern"}}}
	l.switcher.Policy = switcher.Policy{Down: signalLost, Steady: steadyFor}
	for i, source := range append([]Source{s.options.Source}, s.options.Fallbacks...) {
		l.slots = append(l.slots, slot{Source: source})
		l.switcher.Sources = append(l.switcher.Sources, switcher.Source{Warm: i == 0 || source.Warm})
	}
	l.interrupts.set(s.options.Interrupts)
	return l
}

// run keeps the right feeds open and on air, until ctx ends.
func (l *lineup) run(ctx context.Context) {
	l.mu.Lock()
	l.switcher.Restart(monotime.Now(), signalLost)
	l.mu.Unlock()
	for timer, wait := time.NewTimer(0), time.Duration(0); monotime.Pause(ctx, timer, wait, l.changed); {
		if wait = l.step(ctx, monotime.Now()); l.studio.video != nil {
			l.studio.video.Compose(l.view) // it draws text, so not under the lock that the presenter takes
		}
	}
	for _, f := range l.studio.feeds.Load().all {
		l.studio.closing.Go(f.running.Wait)
		f.session.Close()
	}
	l.studio.closing.Wait()
}

// step returns how soon the next is needed.
func (l *lineup) step(ctx context.Context, now syncengine.Time) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, s := range l.slots {
		if s.feed != nil {
			c := s.feed.session.Condition(now)
			l.switcher.Sources[i].Flowing, l.switcher.Sources[i].Ready = c.Flowing, c.Ready || c.Flowing && now.Sub(s.feed.opened) > 4*steadyFor
			if c.Fatal != nil && !s.feed.retries {
				l.studio.fail(c.Fatal)
			}
		}
	}
	if first := &l.switcher.Sources[0]; l.held != "" {
		first.Flowing, first.Ready = true, true
	}
	chosen := &l.slots[l.switcher.Step(now)]
	for i := range l.slots {
		retries := i > 0 || len(l.slots) > 1 || l.replaced || l.studio.options.Unattended // a mistake must not take the controls away
		l.keep(ctx, &l.slots[i], l.switcher.Sources[i].Wanted, feedOptions{retries: retries, primary: i == 0})
	}
	if l.keep(ctx, &l.pattern, l.showPattern, feedOptions{retries: true}); l.showPattern {
		chosen = &l.pattern
	}
	l.putOnAir(now, chosen.feed)
	l.interrupts.step(ctx, now, l)
	l.view = l.compose(ctx, now)

	if now.Sub(l.cutAt) > closeAfter {
		l.outgoing = slices.DeleteFunc(l.outgoing, func(f *feed) bool {
			if f != l.onAir {
				l.studio.close(f)
			}
			return f != l.onAir
		})
	}
	if len(l.studio.feeds.Load().all) > 1+l.wall.feeds() {
		return busyStep
	}
	return idleStep
}

// keep opens or lets go of a slot's feed.
func (l *lineup) keep(ctx context.Context, s *slot, wanted bool, options feedOptions) {
	switch {
	case wanted && s.feed == nil:
		for _, f := range l.outgoing {
			if options.primary && f.primary {
				options.replaces = f
			}
		}
		s.feed = l.studio.open(ctx, s.Source, options)
	case !wanted && s.feed != nil:
		l.outgoing, s.feed = append(l.outgoing, s.feed), nil
	}
}

// putOnAir switches to a feed, but lets one that plays go on while that starts.
func (l *lineup) putOnAir(now syncengine.Time, f *feed) {
	switch {
	case f == l.onAir:
		return
	case l.onAir == nil:
		l.cutAt = now
	case f.primary && l.startAt.Sub(now) > cutAhead:
		return
	case f.Source.Source != nil && l.wall == nil && now.Sub(max(f.opened, l.startAt)) < replacementWait && !f.session.Condition(now).Ready && l.onAir.session.Condition(now).Flowing:
		return
	default:
		if l.cutAt = max(l.studio.earliestSwitch(now), l.cutAt); f.primary {
			l.cutAt = max(l.cutAt, l.startAt)
		}
	}
	l.studio.cut(l.onAir, f, l.cutAt)
	l.onAir = f
}

func (l *lineup) replace(source Source, at syncengine.Time, held stats.State, grid *wall) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if old := l.slots[0].feed; old != nil {
		l.outgoing = append(l.outgoing, old)
	}
	if l.wall != nil {
		l.wall.close(l)
	}
	l.wall = grid
	l.slots[0], l.replaced, l.startAt, l.held = slot{Source: source}, true, at, held
	if !source.Retry {
		l.switcher.Restart(max(monotime.Now(), at), replacementStart)
	}
	monotime.Wake(l.changed)
}

func (l *lineup) setPattern(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.showPattern = on
	monotime.Wake(l.changed)
}

// source returns the feed of the source, or nil if that is not on air and must be.
func (l *lineup) source(mustBeOnAir bool) *feed {
	l.mu.Lock()
	defer l.mu.Unlock()
	if f := l.slots[0].feed; !mustBeOnAir || f == l.onAir {
		return f
	}
	return nil
}
