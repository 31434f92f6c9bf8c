package director

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// joinAhead is the time that a member gives itself to open and seek.
	joinAhead = 700 * time.Millisecond
	// Timelines whose ages differ by less than this are ranked by their ids.
	sameAge = time.Second
	// Near the start of an item, members may rightly name different ones.
	nearJoin    = 300 * time.Millisecond
	longestItem = 48 * time.Hour
	oldest      = 50 * 365 * 24 * time.Hour
)

// Cue returns the place in the list, for the other members of a group. It is zero if there is none.
func (l *List) Cue(now syncengine.Time) media.Cue {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.ownCue(now)
}

func (l *List) ownCue(now syncengine.Time) media.Cue {
	t := l.timeline
	if t == nil || !t.paused && (t.zero == 0 || len(t.turns) == 0) {
		return media.Cue{}
	}
	place := t.current()
	c := media.Cue{
		List: l.identity, Timeline: t.id, Jumps: l.jumps, Round: uint32(place.Round), Turn: uint32(place.Turn),
		Position: t.position(now), Paused: t.paused,
	}
	if !t.paused {
		c.Start = t.turns[0].start
	}
	return c
}

// Hear takes the place that another member had at an instant, and goes there if that one leads.
func (l *List) Hear(theirs media.Cue, at syncengine.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	own, t := l.ownCue(at), l.timeline
	offset := theirs.Position - theirs.Start
	if own.List == 0 || theirs.List != own.List || theirs.Start < 0 || theirs.Start > oldest || offset < -cueAhead || offset > longestItem {
		return
	}
	place, exists := l.order.At(int(theirs.Round), int(theirs.Turn))
	switch {
	case !exists:
	case !leads(theirs, own):
		// Time in transit makes a clock seem only slower, so all come to follow the fastest.
		if theirs.Timeline == own.Timeline && !own.Paused {
			t.behind = max(t.behind, theirs.Position-own.Position)
		}
	case theirs.Paused:
		l.hold(at, place, max(offset, 0))
		l.timeline.id, l.jumps = theirs.Timeline, theirs.Jumps
	case at.Sub(t.cuedAt) > joinAhead || theirs.Timeline != own.Timeline:
		l.cut(at)
		l.timeline, l.jumps = &timeline{id: theirs.Timeline, zero: at.Add(-theirs.Position), place: place}, theirs.Jumps
		l.cue(at, place, theirs.Start, max(theirs.Position+joinAhead, theirs.Start))
	}
}

// leads says whether own is to give way. The latest wish of an operator wins, and then the older timeline.
func leads(theirs, own media.Cue) bool {
	ahead := theirs.Position - own.Position
	switch {
	case theirs.Jumps != own.Jumps:
		return int32(theirs.Jumps-own.Jumps) > 0
	case theirs.Timeline > own.Timeline:
		return ahead > -2*sameAge // the ranges overlap, so that time in transit cannot leave both standing
	case theirs.Timeline < own.Timeline || ahead > sameAge:
		return ahead > sameAge
	}
	// One has skipped a file, or had a new one sooner.
	settled := min(theirs.Position-theirs.Start, own.Position-own.Start) > nearJoin && ahead.Abs() < nearJoin/2
	return settled && (theirs.Start > own.Start || theirs.Start == own.Start && theirs.Turn > own.Turn)
}

// Timeline returns the id that stands for an SSRC while files play, and otherwise zero.
func (l *List) Timeline() uint32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if t := l.timeline; t != nil && t.live == nil {
		return t.id
	}
	return 0
}
