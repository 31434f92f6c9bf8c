// Package grid decides which sources a grid shows, and which of them give up
// frames when the board cannot decode them all. It is pure.
package grid

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// MaxSide is the most tiles in a row or a column.
	MaxSide = 4
	// MaxSources is the most that take turns.
	MaxSources = 64
	// warmUp is how long before its turn a page is opened, so that it has had a keyframe.
	warmUp = 5 * time.Second
)

// ParseSize reads COLSxROWS.
func ParseSize(text string) (columns, rows int, err error) {
	across, down, _ := strings.Cut(strings.NewReplacer("×", "x", "X", "x", " ", "").Replace(text), "x")
	columns, _ = strconv.Atoi(across)
	if rows, _ = strconv.Atoi(down); min(columns, rows) < 1 || max(columns, rows) > MaxSide {
		return 0, 0, fmt.Errorf("the grid is %.20q; write COLSxROWS as in 2x2, with at most %d a side", text, MaxSide)
	}
	return columns, rows, nil
}

// Pages lets more sources than tiles take turns, a screenful at a time.
type Pages struct {
	Tiles, Sources int
	Turn           time.Duration
	// Full is the source that has the whole screen, counted from 1, or zero. No page turns meanwhile.
	Full int

	first  int
	turnAt syncengine.Time
}

// Step returns the first source of the page that is up.
func (p *Pages) Step(now syncengine.Time) int {
	switch {
	case p.turnAt == 0 || p.Full > 0:
		p.turnAt = now.Add(p.Turn)
	case now >= p.turnAt:
		p.first, p.turnAt = p.next(), now.Add(p.Turn)
	}
	return p.first
}

func (p *Pages) next() int {
	if p.first+p.Tiles >= p.Sources {
		return 0
	}
	return p.first + p.Tiles
}

// Shown says whether a source is on the screen.
func (p *Pages) Shown(source int) bool {
	return source == p.Full-1 || p.Full == 0 && p.onPage(p.first, source)
}

// Wanted says whether a source should run.
func (p *Pages) Wanted(now syncengine.Time, source int) bool {
	return p.Shown(source) || p.onPage(p.first, source) || p.Full == 0 && p.turnAt.Sub(now) < warmUp && p.onPage(p.next(), source)
}

func (p *Pages) onPage(first, source int) bool { return source >= first && source < first+p.Tiles }

const (
	reviewEvery = time.Second
	// A tile gets its frames back after a calm spell, which doubles whenever that proves too soon.
	shortestCalm, longestCalm = 10 * time.Second, 5 * time.Minute
	// overloadedShare is the share of the time for which some decoder may be behind.
	overloadedShare = 0.5
)

// Shedder says how many tiles show only their keyframes.
type Shedder struct {
	Tiles int

	level            int
	looks, behind    int
	overloaded       bool // at the last review
	calm             time.Duration
	reviewed         syncengine.Time
	changed, relaxed syncengine.Time
}

// Step is told, several times a second, whether any tile's decoder is behind.
func (s *Shedder) Step(now syncengine.Time, behind bool) int {
	if s.looks++; behind {
		s.behind++
	}
	if now.Sub(s.reviewed) < reviewEvery {
		return s.level
	}
	overloaded := float64(s.behind) > overloadedShare*float64(s.looks)
	switch {
	case overloaded && s.overloaded: // one stall is no overload
		if s.relaxed == s.changed && now.Sub(s.relaxed) < shortestCalm {
			s.calm = min(2*s.calm, longestCalm)
		}
		s.level, s.changed, s.calm = min(s.level+1, s.Tiles), now, max(s.calm, shortestCalm)
	case !overloaded && s.level > 0 && now.Sub(s.changed) >= s.calm:
		if s.relaxed == s.changed {
			s.calm = shortestCalm
		}
		s.level, s.changed, s.relaxed = s.level-1, now, now
	}
	s.looks, s.behind, s.overloaded, s.reviewed = 0, 0, overloaded, now
	return s.level
}
