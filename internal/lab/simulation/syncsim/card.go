package syncsim

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	cardPeriod    = soundRate / 100
	cardBuffer    = 4 * cardPeriod
	callbackDelay = 30 * time.Microsecond
)

// mark says what the DAC plays from an instant on.
type mark struct {
	at       syncengine.Time
	position time.Duration
	stored   bool
}

// card is the sound device and its output.
type card struct {
	clock  *syncengine.Engine // plays no stream; it only follows the card
	open   bool
	opened syncengine.Time
	taken  syncengine.Samples

	soundedAt syncengine.Time // when the programme was last heard
	marks     queue[mark]
}

func (w *world) cardRate() float64 { return soundRate * (1 + w.Card.PPM/1e6) }

func (w *world) dacTime(frame syncengine.Samples) syncengine.Time {
	return w.card.opened.Add(time.Duration(float64(frame) / w.cardRate() * 1e9))
}

// toldTime is when the engine is told that a frame leaves the DAC.
func (w *world) toldTime(frame syncengine.Samples) syncengine.Time {
	if w.Card.Untracked {
		return w.card.opened.Add(time.Duration(float64(frame) / soundRate * 1e9))
	}
	return w.dacTime(frame)
}

// runCard plays the card on to now, and does what the audio output does. The pump read the time at pumpTime.
func (w *world) runCard(pumpTime syncengine.Time) {
	c := &w.card
	if present := !w.Card.Absent; present != c.open {
		if c.open, c.opened, c.taken, w.samples.flowing = present, w.now, 0, false; present {
			c.clock.CardOpened(soundRate)
		} else {
			c.clock.CardClosed()
		}
	}
	for ; c.open && w.dacTime(c.taken+cardPeriod-cardBuffer) <= w.now; c.taken += cardPeriod {
		c.clock.CardPosition(c.taken, w.toldTime(c.taken).Add(w.upTo(callbackDelay+w.Card.Step)), false)
	}
	c.clock.PlanSound(pumpTime, c.taken, 0) // it measures the card's depth
	w.session.Sound.FollowCard(c.clock)
	for due := c.open; due; {
		_, _, due = w.session.Sound.Pull(pumpTime, c.taken)
	}
	for marks := c.marks.list(); len(marks) > 1 && marks[1].at < w.now.Add(-2*tick); marks = marks[1:] {
		c.marks.pop()
	}
}

// heardAt returns the position at the speaker at an instant near now.
func (c *card) heardAt(at syncengine.Time) (position time.Duration, stored bool) {
	for _, m := range c.marks.list() {
		if m.at > at {
			break
		}
		position, stored = m.position+at.Sub(m.at), m.stored && at.Sub(m.at) < tick
	}
	return position, stored
}
