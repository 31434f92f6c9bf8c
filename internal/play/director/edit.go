package director

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/play/playlist"
	"github.com/playoutd/playoutd/internal/play/schedule"
)

// Playlist is the default programme, as the settings name it.
type Playlist struct {
	Items   []string `json:"items"`
	Loop    bool     `json:"loop"`
	Shuffle bool     `json:"shuffle"`
}

// Timetable is the part of the schedule's settings that can be edited.
type Timetable struct {
	TimeZone string                 `json:"time_zone"`
	Hours    []string               `json:"hours"`
	Entries  []config.ScheduleEntry `json:"entries"`
}

// Edit is a change that is ready. It takes effect at once when it is called, and
// returns the config keys to save.
type Edit func() map[string]any

// Playlist returns the default programme, without passwords.
func (d *Director) Playlist() Playlist {
	s := d.snapshot()
	return Playlist{redact(config.Programme(s.Source, s.Playlist)), s.Loop, s.Shuffle}
}

// Timetable returns the schedule, without passwords.
func (d *Director) Timetable() Timetable {
	s := d.snapshot()
	t := Timetable{s.TimeZone, append([]string{}, s.Hours...), []config.ScheduleEntry{}}
	for _, e := range s.Entries {
		e.Play = redact(e.Play)
		t.Entries = append(t.Entries, e)
	}
	return t
}

func (d *Director) snapshot() config.Settings {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.settings
}

func redact(names []string) []string {
	masked := make([]string, len(names))
	for i, name := range names {
		masked[i] = input.Redact(name)
	}
	return masked
}

// restorer returns a function that drops blank names, and gives those that were handed out masked their passwords back.
func restorer(s *config.Settings) func([]string) []string {
	secret := map[string]string{}
	known := slices.Clone(config.Programme(s.Source, s.Playlist))
	for _, e := range s.Entries {
		known = append(known, e.Play...)
	}
	for _, name := range known {
		name = playlist.ParseItem(name).Name
		secret[input.Redact(name)] = name
	}
	return func(names []string) (restored []string) {
		for _, name := range names {
			name = strings.TrimSpace(name)
			if bare := playlist.ParseItem(name).Name; secret[bare] != "" {
				name = secret[bare] + name[len(bare):]
			}
			if name != "" {
				restored = append(restored, name)
			}
		}
		return restored
	}
}

// EditSource makes one source, folder or M3U file the default programme.
func (d *Director) EditSource(name string) (Edit, error) {
	changes := map[string]any{"source": name}
	if len(d.snapshot().Playlist) > 0 {
		changes["playlist"] = []string{}
	}
	return d.editDefault(func(s *config.Settings) { s.Source, s.Playlist = name, nil }, false, changes)
}

// EditPlaylist replaces the default programme. An item that plays and is still listed goes on.
func (d *Director) EditPlaylist(p Playlist) (Edit, error) {
	if len(p.Items) > playlist.MaxItems {
		return nil, errors.New("the playlist is too long; name a folder or an M3U file")
	}
	items := restorer(new(d.snapshot()))(p.Items)
	return d.editDefault(func(s *config.Settings) { s.Source, s.Playlist, s.Loop, s.Shuffle = "", items, p.Loop, p.Shuffle }, true,
		map[string]any{"source": "", "playlist": items, "loop": p.Loop, "shuffle": p.Shuffle})
}

func (d *Director) editDefault(change func(*config.Settings), keepPlace bool, changes map[string]any) (Edit, error) {
	s := d.snapshot()
	change(&s)
	p, err := d.prepare(&s, new(schedule.Slot))
	if err != nil {
		return nil, err
	}
	return d.edit(changes, func(s *config.Settings) {
		change(s)
		switch list := d.list.Load(); {
		case d.slot == nil || d.slot.Off || len(d.slot.Play) > 0:
		case keepPlace && list != nil && p.list != nil:
			list.takeItems(monotime.Now(), p.list)
		default:
			d.start(p)
		}
	}), nil
}

// EditTimetable replaces the schedule.
func (d *Director) EditTimetable(t Timetable) (Edit, error) {
	s := d.snapshot()
	restore := restorer(&s)
	for i := range t.Entries {
		t.Entries[i].Play = restore(t.Entries[i].Play)
	}
	t.Hours = restore(t.Hours)
	change := func(s *config.Settings) { s.TimeZone, s.Hours, s.Entries = t.TimeZone, t.Hours, t.Entries }
	change(&s)
	if _, err := newSchedule(&s); err != nil {
		return nil, err
	}
	return d.edit(map[string]any{"time-zone": t.TimeZone, "hours": t.Hours, "schedule": t.Entries}, change), nil
}

func (d *Director) edit(changes map[string]any, change func(*config.Settings)) Edit {
	return func() map[string]any {
		d.mu.Lock()
		defer d.mu.Unlock()
		change(&d.settings)
		d.schedule, _ = newSchedule(&d.settings) // it has been checked
		d.edits, d.statusAt = d.edits+1, time.Time{}
		monotime.Wake(d.wake)
		return changes
	}
}
