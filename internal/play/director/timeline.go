package director

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/play/playlist"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// cueAhead is how long before its time a segment is opened. It waits until the one before has had onAirBy.
	cueAhead, onAirBy = 3 * time.Second, 400 * time.Millisecond
	// A live item is skipped after this silence, or sooner if its source says what is wrong.
	liveSilence = 5 * time.Second
	// retryEvery is the pace at which a list that cannot play is tried.
	retryEvery = time.Second
)

// timeline is items laid end to end, until the operator or a fault breaks the
// sequence. It is played in segments, each a source for the player: a run of
// files, or one live item.
type timeline struct {
	id     uint32
	zero   syncengine.Time // the instant of position zero; 0 until the first media is ready
	place  playlist.Place  // of the turn that ended last, or else of the first
	paused bool
	behind time.Duration // the clock of the group's fastest member

	turns []*turn // the one that plays, and those that are read ahead

	// The latest segment.
	from    time.Duration
	cuedAt  syncengine.Time
	live    *turn   // nil for files
	follows *sequel // nil until its end is known
}

// sequel is where a timeline goes on.
type sequel struct {
	after playlist.Place
	start time.Duration
}

// turn is one item on a timeline.
type turn struct {
	place            playlist.Place
	name             string
	start, from, end time.Duration // from is later than start if it was joined late
	declared         time.Duration // its length, as far as is known
	ended            bool          // a live item has, by itself
}

func (t *timeline) position(now syncengine.Time) time.Duration {
	if t.zero == 0 {
		return t.from
	}
	return now.Sub(t.zero)
}

func (t *timeline) current() playlist.Place {
	if len(t.turns) > 0 {
		return t.turns[0].place
	}
	return t.place
}

// offset is how far the current item has played.
func (t *timeline) offset(now syncengine.Time) time.Duration {
	switch {
	case len(t.turns) > 0:
		return max(t.position(now), t.turns[0].from) - t.turns[0].start
	case t.follows == nil:
		return t.from
	}
	return 0
}

// restart plays an item from an offset, as soon as it is ready, on a new timeline.
func (l *List) restart(now syncengine.Time, place playlist.Place, offset time.Duration) {
	l.cut(now)
	l.timeline = &timeline{id: rand.Uint32() | 1, place: place}
	l.cue(now, place, 0, offset)
}

func (l *List) restartAfter(now syncengine.Time, last playlist.Place) bool {
	place, ok := l.order.After(last)
	if ok {
		l.restart(now, place, 0)
	}
	return ok
}

func (l *List) hold(now syncengine.Time, place playlist.Place, offset time.Duration) {
	l.cut(now)
	l.timeline = &timeline{id: rand.Uint32() | 1, place: place, from: offset, paused: true}
	l.desk.Pause()
}

// cut logs the turn that is being left.
func (l *List) cut(now syncengine.Time) {
	if t := l.timeline; t != nil {
		if l.retire(now); len(t.turns) > 0 && t.position(now) > t.turns[0].from {
			l.record(t.turns[0], t.position(now), t.position(now), playlist.Cut)
		}
	}
}

// retire logs the turns that are over.
func (l *List) retire(now syncengine.Time) {
	t := l.timeline
	for position := t.position(now); len(t.turns) > 0 && position >= t.turns[0].end; t.turns = t.turns[1:] {
		t.place = t.turns[0].place
		l.record(t.turns[0], t.turns[0].end, position, playlist.Played)
	}
}

// cue opens the segment that begins with an item, which lies at start and plays from from.
func (l *List) cue(now syncengine.Time, place playlist.Place, start, from time.Duration) {
	t, item := l.timeline, l.order.Items()[l.order.Index(place)]
	var at syncengine.Time
	if t.zero != 0 {
		at = t.zero.Add(from)
	}
	if isFile(item.Name) {
		t.from, t.cuedAt, t.live, t.follows = from, now, nil, nil
		l.play(player.Source{Name: l.name(), Source: &run{list: l, timeline: t, place: place, start: start, from: from}}, at)
		return
	}
	source, err := l.Open(playlist.Locate(item.Name, item.Folder), false)
	if t.follows, t.cuedAt = (&sequel{place, start}), now; err != nil {
		l.skip(source.Name, err)
		return
	}
	live := &turn{place: place, name: source.Name, start: start, from: from, declared: item.Length}
	switch {
	case item.Length > 0:
		live.end = start + item.Length
	case playlist.IsMedia(item.Name) && strings.HasPrefix(item.Name, "http"): // a file on a server has an end of its own
		live.end = paced.Forever
	default:
		live.end, live.declared = start+l.liveTime, l.liveTime
	}
	source.Ended = func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		live.ended = true
	}
	if _, latency := l.desk.Source(); t.zero == 0 {
		t.zero = now.Add(-from)
	} else {
		at = at.Add(latency) // files are presented that long after their position
	}
	t.from, t.live, t.turns, t.follows.start = from, live, append(t.turns, live), live.end
	l.play(source, at)
}

func (l *List) play(source player.Source, at syncengine.Time) {
	if source.Retry = l.idle; l.idle && l.problem != "" {
		source.Problem = errors.New(l.problem)
	}
	l.desk.Play(source, at)
}

// step moves the list on. Its error says that this is over, or that nothing of it can play.
func (l *List) step(now syncengine.Time) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	t := l.timeline
	if t == nil || t.paused {
		return nil
	}
	if l.retire(now); t.live != nil {
		l.watchLive(now)
	}
	if t.follows == nil || t.zero == 0 && len(t.turns) > 0 {
		return nil
	}
	position, failed := t.position(now), l.failures >= len(l.order.Items())
	next, more := l.order.After(t.follows.after)
	if t.zero != 0 && position < t.follows.start {
		if more && !failed && position >= max(t.follows.start-cueAhead, t.from+onAirBy) {
			l.cue(now, next, t.follows.start, t.follows.start)
		}
		return nil
	}

	// The timeline has run out.
	if _, latency := l.desk.Source(); t.zero != 0 && (!more || failed) && position < t.follows.start+latency+onAirBy/2 {
		return nil
	}
	switch {
	case failed:
		return l.retry(now)
	case more:
		l.restart(now, next, 0)
	default:
		return ErrFinished
	}
	return nil
}

// retry goes on trying a list of which nothing plays. That is an error, unless it loops and may yet be mended.
func (l *List) retry(now syncengine.Time) error {
	if l.idle = true; now.Sub(l.timeline.cuedAt) >= retryEvery {
		l.failures = 0
		l.restartAfter(now, playlist.Start)
	}
	switch {
	case l.order.Loop && (l.listing.HasFolder || l.asRun.anyPlayed()):
		return nil
	case len(l.order.Items()) == 0:
		return errEmpty
	}
	return fmt.Errorf("nothing in the playlist can play: %s", l.problem)
}

// watchLive ends the turn of a live item that has ended or does not play. In a
// group it keeps its time all the same, as the others may be playing it.
func (l *List) watchLive(now syncengine.Time) {
	t, live := l.timeline, l.timeline.live
	c, _ := l.desk.Source()
	if c.Flowing {
		l.failures, l.idle = 0, false
	}
	if c.Flowing || len(t.turns) == 0 || t.turns[0] != live || now.Sub(t.cuedAt) < retryEvery || l.InStep && live.end != paced.Forever {
		return
	}
	position := t.position(now)
	silent := min(position-live.from, now.Sub(c.Heard)) > liveSilence
	if !live.ended && !silent && (c.Trouble == nil || c.Heard != 0) {
		return
	}
	if live.end = position; c.Heard == 0 {
		t.turns = t.turns[1:]
	}
	if !live.ended {
		reason := c.Trouble
		if reason == nil {
			reason = errors.New("nothing arrives")
		}
		l.skip(live.name, fmt.Errorf("%s: %w", live.name, reason))
	}
	t.place, t.live, t.follows.start = live.place, nil, position
}

func (l *List) record(t *turn, end, position time.Duration, outcome playlist.Outcome) {
	date, _ := l.Date()
	l.asRun.add(playlist.Record{Started: date.Add(t.from - position), Name: t.name, Seconds: (end - t.from).Seconds(), Outcome: outcome})
}

// skip names an item that cannot play, but not at each try of a list of which none can.
func (l *List) skip(name string, err error) {
	if l.failures++; l.idle && l.problem != "" {
		return
	}
	date, _ := l.Date()
	l.skipped, l.problem = l.skipped+1, err.Error()
	l.asRun.add(playlist.Record{Started: date, Name: input.Redact(name), Outcome: playlist.Skipped, Reason: l.problem})
	l.Log.Warn("skipping an item", "reason", err)
}
