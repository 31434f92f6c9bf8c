// Package switcher chooses which of several sources is on air. It is pure: time
// is an argument, and decisions are return values.
package switcher

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Policy sets how patient a Switcher is.
type Policy struct {
	// Down is how long a source must give nothing before a cold one is started in its place.
	Down time.Duration
	// Steady is how long a better source must play before it takes over from one
	// that plays. Zero makes the sources equals: all are started when the one on
	// air is down, and the first that flows is kept.
	Steady time.Duration
}

// Source is one source. The caller keeps Warm, Flowing and Ready up to date, and reads Wanted.
type Source struct {
	// Warm says that it runs at all times, and can take over at once.
	Warm bool
	// Flowing says that it has something to present, and Ready that it has all that it should.
	Flowing, Ready bool
	// Wanted says that it should run.
	Wanted bool

	downAt      syncengine.Time // when it counts as down, unless it flows
	steadySince syncengine.Time // zero while it is not
	everFlowed  bool
}

// Switcher holds sources in order of preference.
type Switcher struct {
	Policy
	Sources []Source
	chosen  int
}

// Restart chooses the first source, which is new, and gives it a while to begin.
func (s *Switcher) Restart(now syncengine.Time, headStart time.Duration) {
	s.chosen, s.Sources[0] = 0, Source{Warm: s.Sources[0].Warm, Wanted: true, downAt: now.Add(headStart)}
}

// Down says whether a source that runs has given nothing for long.
func (s *Switcher) Down(now syncengine.Time, i int) bool {
	return s.Sources[i].Wanted && now >= s.Sources[i].downAt
}

// Step returns the source that should be on air.
func (s *Switcher) Step(now syncengine.Time) int {
	for i := range s.Sources {
		s.observe(now, i)
	}
	s.chosen = s.choose(now)
	betterAreDown := true
	for i := range s.Sources {
		source := &s.Sources[i]
		if s.Steady == 0 {
			betterAreDown = s.Down(now, s.chosen)
		}
		wanted := source.Warm || i == s.chosen || betterAreDown
		if wanted != source.Wanted {
			*source = Source{Warm: source.Warm, Wanted: wanted, downAt: now.Add(s.Policy.Down)}
		}
		betterAreDown = betterAreDown && s.Down(now, i)
	}
	return s.chosen
}

// observe ends a source's steady run at a stall that would take it off air again.
func (s *Switcher) observe(now syncengine.Time, i int) {
	switch source := &s.Sources[i]; {
	case source.Flowing:
		source.downAt, source.everFlowed = now.Add(s.Policy.Down), true
		if source.steadySince == 0 {
			source.steadySince = now
		}
	case s.Sources[s.chosen].Warm || s.Down(now, i):
		source.steadySince = 0
	}
}

func (s *Switcher) choose(now syncengine.Time) int {
	current := &s.Sources[s.chosen]
	if (!current.everFlowed || s.Steady == 0) && !s.Down(now, s.chosen) {
		return s.chosen // it is still starting, or no other is better
	}
	for i := range s.Sources {
		source := &s.Sources[i]
		steady := s.Steady > 0 && source.Ready && now.Sub(source.steadySince) >= s.Steady
		if source.Flowing && (i == s.chosen || !current.Flowing || steady) {
			return i
		}
	}
	if s.Steady > 0 && s.Down(now, s.chosen) {
		return 0
	}
	return s.chosen
}
