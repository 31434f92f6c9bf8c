package director

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/play/playlist"
	"github.com/playoutd/playoutd/syncengine"
)

// Folders and lists are checked every watchEvery. They are read again every
// rescanEvery in any case, as some file systems keep no times for folders.
const watchEvery, rescanEvery = time.Second, time.Minute

// List plays a playlist. Its methods are safe for concurrent use.
type List struct {
	*Options
	desk                Desk
	asRun               *asRun
	stillTime, liveTime time.Duration
	choice              paced.Choice
	began               time.Time

	mu               sync.Mutex
	names            []string
	listing          *playlist.Listing
	order            playlist.Order
	identity         uint32
	watched, scanned syncengine.Time

	timeline *timeline // nil once it has stopped
	jumps    uint32    // that the operator has asked for, here or on another member

	failures int  // turns in a row
	idle     bool // a whole round has failed, and nothing has played since
	skipped  uint64
	problem  string
}

func newList(d *Director, s *config.Settings, names []string, listing *playlist.Listing, loop bool) *List {
	l := &List{
		Options: &d.options, desk: d.desk, asRun: &d.asRun, names: names, began: time.Now(),
		stillTime: time.Duration(s.StillTime), liveTime: time.Duration(s.LiveTime),
		choice: paced.Choice{Programme: s.Programme, AudioTrack: s.AudioTrack},
		order:  playlist.Order{Loop: loop, Shuffle: s.Shuffle, Seed: rand.Uint64()},
	}
	if l.InStep {
		l.order.Seed = uint64(crc32.ChecksumIEEE([]byte(strings.ToLower(strings.TrimSpace(s.GroupName)))))
	}
	l.setListing(listing)
	return l
}

func (l *List) setListing(listing *playlist.Listing) {
	l.order.Set(listing.Items)
	l.listing, l.identity = listing, uint32(l.order.Identity())|1
}

func (l *List) start(now syncengine.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.watched, l.scanned = now, now; !l.restartAfter(now, playlist.Start) {
		l.timeline = &timeline{place: playlist.Start, follows: &sequel{after: playlist.Start}}
		l.desk.Play(player.Source{Name: l.name(), Problem: errEmpty}, 0)
	}
}

var errEmpty = errors.New("the playlist has no items; put media files in the folder, or list some")

// stop does nothing for a nil list.
func (l *List) stop(now syncengine.Time) {
	if l != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.cut(now)
		l.timeline = nil
	}
}

// name is what the report calls the list.
func (l *List) name() string {
	if len(l.names) > 1 {
		return fmt.Sprintf("%s and %d more", input.Redact(l.names[0]), len(l.names)-1)
	}
	return input.Redact(l.names[0])
}

// watch reads the folders and lists again if they have changed.
func (l *List) watch(now syncengine.Time) {
	l.mu.Lock()
	names, listing, due := l.names, l.listing, now.Sub(l.watched) >= watchEvery
	rescan := listing.HasFolder && now.Sub(l.scanned) >= rescanEvery
	if due {
		l.watched = now
	}
	l.mu.Unlock()
	if !due || !rescan && !listing.Stale() {
		return
	}
	fresh, err := playlist.Expand(names)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.scanned = now; err != nil {
		l.problem, l.watched = err.Error(), now.Add(rescanEvery/10)
	} else if l.listing == listing {
		l.setListing(fresh)
	}
}

// takeItems plays on with another list's items.
func (l *List) takeItems(now syncengine.Time, other *List) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.names, l.order.Loop, l.order.Shuffle = other.names, other.order.Loop, other.order.Shuffle
	l.setListing(other.listing)
	if t := l.timeline; t != nil && (len(t.turns) == 0 || l.order.Index(t.current()) < 0) {
		l.jumps++
		_ = len(t.turns) > 0 && l.restartAfter(now, t.current()) || l.restartAfter(now, playlist.Start)
	}
}

// Next goes to the next item, or from the last to the first.
func (l *List) Next(now syncengine.Time) error {
	return l.jump(now, func(from playlist.Place) (playlist.Place, bool) {
		if place, ok := l.order.After(from); ok {
			return place, true
		}
		return l.order.At(from.Round+1, 0)
	})
}

// Previous goes to the item before.
func (l *List) Previous(now syncengine.Time) error { return l.jump(now, l.order.Before) }

// GoTo goes to an item of the list, counted from 1.
func (l *List) GoTo(now syncengine.Time, item int) error {
	return l.jump(now, func(from playlist.Place) (playlist.Place, bool) { return l.order.Of(from.Round, item-1) })
}

func (l *List) jump(now syncengine.Time, to func(playlist.Place) (playlist.Place, bool)) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timeline == nil {
		return ErrNoList
	}
	place, ok := to(l.timeline.current())
	if !ok {
		return fmt.Errorf("there is no such item; the playlist has %d", len(l.order.Items()))
	}
	l.jumps++
	l.restart(now, place, 0)
	return nil
}

// ErrNoList is the answer to a playlist's controls while there is none.
var ErrNoList = errors.New("no playlist is playing; give several sources, a folder or an M3U file")

// Pause holds the picture and stops the sound, or goes on from there.
func (l *List) Pause(now syncengine.Time, paused bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	t := l.timeline
	switch {
	case t == nil || l.order.Index(t.current()) < 0 && paused:
		return ErrNoList
	case paused == t.paused:
		return nil
	case paused:
		_, latency := l.desk.Source() // so much has not been presented yet
		l.hold(now, t.current(), max(t.offset(now)-latency, 0))
	case l.order.Index(t.place) >= 0:
		l.restart(now, t.place, t.from)
	default:
		_ = l.restartAfter(now, t.place) || l.restartAfter(now, playlist.Start)
	}
	l.jumps++
	return nil
}

// Items returns the names of the first items, without passwords.
func (l *List) Items(most int) (names []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, item := range l.order.Items()[:min(most, len(l.order.Items()))] {
		names = append(names, input.Redact(item.Name))
	}
	return names
}

func (l *List) report(now syncengine.Time, r *stats.Report) {
	l.mu.Lock()
	defer l.mu.Unlock()
	t, items := l.timeline, l.order.Items()
	if t == nil {
		return
	}
	p := &stats.Playlist{Items: len(items), Paused: t.paused, Skipped: l.skipped, Problem: l.problem, PositionSeconds: t.offset(now).Seconds()}
	if len(t.turns) > 0 {
		p.Now, p.LengthSeconds = t.turns[0].name, t.turns[0].declared.Seconds()
	}
	if at := l.order.Index(t.current()); at >= 0 && (t.paused || len(t.turns) > 0) {
		p.Item, p.Now = at+1, input.Redact(items[at].Name)
	}
	if next, ok := l.order.After(t.current()); len(t.turns) > 1 {
		p.Next = t.turns[1].name
	} else if ok {
		p.Next = input.Redact(items[l.order.Index(next)].Name)
	}
	if r.State != stats.Fallback && r.State != stats.Pattern {
		r.OnAir = cmp.Or(p.Now, r.OnAir)
	}
	if r.Source, r.Playlist = l.name(), p; l.idle && !t.paused {
		r.Reason = cmp.Or(l.problem, r.Reason)
	}
}
