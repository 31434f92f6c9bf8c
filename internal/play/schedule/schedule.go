// Package schedule says what plays at a date and time. It is pure.
//
// Hours are read off the zone's wall clock. So a span in the hour that spring
// leaves out does not play that day, and one in the hour that autumn repeats plays twice.
package schedule

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // the image has no zone files

	"github.com/playoutd/playoutd/internal/config"
)

// MaxEntries is the length of the longest schedule.
const MaxEntries = 500

// Slot is what plays for a while.
type Slot struct {
	Name string
	Play []string // empty for the default
	Off  bool
}

// Schedule is a checked config.Schedule.
type Schedule struct {
	Zone    *time.Location
	entries []entry // the winner first
	// Default is the source or playlist of the settings.
	Default, outside *Slot
}

type entry struct {
	*Slot
	period
	priority int
}

// New checks the settings. With no default to play, the screen is off between entries.
func New(settings config.Schedule, hasDefault bool) (*Schedule, error) {
	s := &Schedule{Zone: time.Local, Default: &Slot{Name: "default"}}
	if name := strings.TrimSpace(settings.TimeZone); name != "" {
		var err error
		if s.Zone, err = time.LoadLocation(strings.ReplaceAll(name, " ", "_")); err != nil {
			return nil, fmt.Errorf("the time zone %.40q is unknown; give a name such as Europe/Berlin or America/New_York", name)
		}
	}
	if len(settings.Entries)+len(settings.Hours) > MaxEntries {
		return nil, fmt.Errorf("the schedule has more than %d entries; join some", MaxEntries)
	}
	for i, e := range settings.Entries {
		slot := &Slot{Name: e.Name, Play: e.Play, Off: e.Off}
		if slot.Name == "" {
			slot.Name = fmt.Sprint("entry ", i+1)
		}
		p, err := parsePeriod(e.Days, e.Hours, e.Dates)
		if err == nil && e.Off == (len(e.Play) > 0) {
			err = errors.New(`give either play = ["..."] or off = true`)
		}
		if err != nil {
			return nil, fmt.Errorf("in the schedule, %.40s: %w", slot.Name, err)
		}
		s.entries = append(s.entries, entry{slot, p, e.Priority})
	}
	slices.SortStableFunc(s.entries, func(a, b entry) int { return b.priority - a.priority })
	for _, text := range settings.Hours {
		at := strings.IndexAny(text+"0", "0123456789")
		p, err := parsePeriod(text[:at], text[at:], "")
		if err != nil {
			return nil, fmt.Errorf("in hours: %w", err)
		}
		s.entries = append(s.entries, entry{Slot: s.Default, period: p})
	}
	if s.outside = s.Default; len(settings.Hours) > 0 || !hasDefault && len(s.entries) > 0 {
		s.outside = &Slot{Name: "outside the hours", Off: true}
	}
	return s, nil
}

// Empty says that the default always plays.
func (s *Schedule) Empty() bool { return len(s.entries) == 0 }

// At returns what plays at an instant: the default, if the date is not known to be right.
func (s *Schedule) At(t time.Time, dateKnown bool) *Slot {
	if !dateKnown {
		return s.Default
	}
	t = t.In(s.Zone)
	today, minute := dayOf(t), t.Hour()*60+t.Minute()
	for i := range s.entries {
		if s.entries[i].holds(today, minute) {
			return s.entries[i].Slot
		}
	}
	return s.outside
}

// Next returns the first change after t, unless there is none before end.
func (s *Schedule) Next(t, end time.Time) (time.Time, bool) {
	for current := s.At(t, true); t.Before(end); {
		if t = s.nextEdge(t); s.At(t, true) != current {
			return t, t.Before(end)
		}
	}
	return end, false
}

// nextEdge returns when any span next begins or ends, the day does, or the zone's offset changes.
func (s *Schedule) nextEdge(t time.Time) time.Time {
	t = t.In(s.Zone).Truncate(time.Minute)
	minute := t.Hour()*60 + t.Minute()
	next := minutesADay
	for _, e := range s.entries {
		for _, span := range e.spans {
			for _, edge := range [...]int{span.from, span.to % minutesADay} {
				if edge > minute {
					next = min(next, edge)
				}
			}
		}
	}
	edge := t.Add(time.Duration(next-minute) * time.Minute)
	if _, change := t.ZoneBounds(); change.After(t) && change.Before(edge) {
		return change
	}
	return edge
}
