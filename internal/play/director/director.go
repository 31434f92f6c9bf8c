// Package director tells a player what to play when: it follows the schedule,
// and runs playlists and grids.
package director

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/play/schedule"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	listStep, scheduleStep = 50 * time.Millisecond, 500 * time.Millisecond
	// lookAhead is how far the status looks for the schedule's next change.
	lookAhead = 8 * 24 * time.Hour
)

// Desk is what a Director needs of a player.
type Desk interface {
	Play(source player.Source, at syncengine.Time)
	PlayGrid(player.Grid)
	TurnOff(reason string)
	Pause()
	// Source returns the condition of the source that was last given, and the latency of what is on air.
	Source() (session.Condition, time.Duration)
}

// Options sets up a Director.
type Options struct {
	Settings config.Settings
	Log      *slog.Logger
	// OpenMain opens a source that plays alone, and Open one of several.
	OpenMain, Open func(name string, loop bool) (player.Source, error)
	// Date returns the wall clock, and whether it has been set.
	Date func() (now time.Time, known bool)
	// InStep says that a group shares the lists, so a lone file counts as one.
	InStep bool
	// Unattended makes it wait for a list that is over or cannot play, where Run would return.
	Unattended bool
}

// Director is safe for concurrent use. It holds no lock while it opens a source or reads a folder.
type Director struct {
	options Options
	desk    Desk
	asRun   asRun
	wake    chan struct{}
	list    atomic.Pointer[List] // nil unless one plays

	mu       sync.Mutex
	settings config.Settings
	edits    int // of the settings
	schedule *schedule.Schedule
	slot     *schedule.Slot // nil until the first step
	status   stats.Schedule
	statusAt time.Time
}

// Check returns what is wrong with the settings, as far as can be told without opening anything.
func Check(s *config.Settings) error {
	_, err := newSchedule(s)
	return errors.Join(err, checkPlayout(s))
}

func newSchedule(s *config.Settings) (*schedule.Schedule, error) {
	return schedule.New(s.Schedule, s.Source != "" || len(s.Playlist) > 0)
}

// New returns a director for settings that have passed Check.
func New(options Options) *Director {
	d := &Director{options: options, settings: options.Settings, wake: make(chan struct{}, 1)}
	if d.schedule, _ = newSchedule(&d.settings); d.schedule.Empty() && len(d.settings.Playlist) == 0 && options.isPlain(&d.settings, d.schedule.Default) {
		d.slot = d.schedule.Default
	}
	return d
}

// Plain says that the settings name one source at most, which the caller is to give the player itself.
func (d *Director) Plain() bool { return d.slot != nil }

// Start puts the first programme on a desk. It comes before all else.
func (d *Director) Start(desk Desk) error {
	if d.desk = desk; !d.options.Unattended && !d.schedule.Empty() {
		if _, err := d.prepare(&d.settings, d.schedule.Default); err != nil {
			return err
		}
	}
	if err := d.followSchedule(); !d.options.Unattended && d.schedule.Empty() {
		return err
	}
	return nil
}

// ErrFinished says that the list has been played out.
var ErrFinished = errors.New("the playlist has ended")

// Run directs until ctx ends. Unless it is unattended, scheduled or edited, it
// returns ErrFinished at the end of a list, or why none of that can play.
func (d *Director) Run(ctx context.Context) error {
	for timer, wait := time.NewTimer(0), time.Duration(0); monotime.Pause(ctx, timer, wait, d.wake); {
		_ = d.followSchedule() // the screen and the status say why
		d.mu.Lock()
		unscheduled, edited := d.schedule.Empty(), d.edits > 0 // a mistake must not take the controls away
		d.mu.Unlock()
		switch list := d.list.Load(); {
		case list != nil:
			list.watch(monotime.Now())
			if err := list.step(monotime.Now()); err != nil && unscheduled && !edited && !d.options.Unattended {
				return err
			}
			wait = listStep
		case unscheduled:
			wait = time.Hour
		default:
			wait = scheduleStep
		}
	}
	return nil
}

// followSchedule starts the programme that is due, unless it plays already.
func (d *Director) followSchedule() error {
	d.mu.Lock()
	date, known := d.options.Date()
	slot, edits := d.schedule.At(date, known), d.edits
	if d.slot != nil && d.slot.Off == slot.Off && slices.Equal(d.slot.Play, slot.Play) {
		d.slot = slot
		d.mu.Unlock()
		return nil
	}
	settings := d.settings
	d.mu.Unlock()

	p, err := d.prepare(&settings, slot)
	p.source.Problem = err
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.schedule.Empty() {
		d.options.Log.Info("schedule", "entry", slot.Name, "date_known", known)
	}
	if edits == d.edits {
		d.slot = slot
		d.start(p)
	}
	return err
}

func (d *Director) start(p programme) {
	d.list.Swap(p.list).stop(monotime.Now())
	switch {
	case d.slot.Off:
		d.desk.TurnOff("the schedule has the screen off")
	case p.list != nil:
		p.list.start(monotime.Now())
	case p.grid != nil:
		d.desk.PlayGrid(*p.grid)
	default:
		d.desk.Play(p.source, 0)
	}
	monotime.Wake(d.wake)
}

// List returns the playlist that plays, or nil.
func (d *Director) List() *List { return d.list.Load() }

// Off says whether the schedule has the screen off.
func (d *Director) Off() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.slot != nil && d.slot.Off
}

// Report adds the playlist and the schedule to the player's report.
func (d *Director) Report(r *stats.Report) {
	if list := d.list.Load(); list != nil {
		list.report(monotime.Now(), r)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.schedule.Empty() || d.slot == nil {
		return
	}
	date, known := d.options.Date()
	s := &d.status
	if s.Now != d.slot.Name || s.DateKnown != known || date.Sub(d.statusAt).Abs() > time.Minute {
		*s, d.statusAt = stats.Schedule{Now: d.slot.Name, DateKnown: known}, date
		if !known {
			s.Problem = "the date has not been set since boot, so the default plays; give the board network time, or set trust-clock"
		} else if until, changes := d.schedule.Next(date, date.Add(lookAhead)); changes {
			s.Until, s.Next = until, d.schedule.At(until, true).Name
		}
	}
	r.Schedule = new(*s)
}
