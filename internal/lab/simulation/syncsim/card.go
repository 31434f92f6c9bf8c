package syncsim

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	soundCapacity = 7 * soundRate
	cardPeriod    = soundRate / 100
	cardBuffer    = 4 * cardPeriod
	filterLag     = 32 // input frames that the resampler looks ahead
	callbackDelay = 30 * time.Microsecond
)

// stretch is stored sound, in frames of the programme.
type stretch struct{ first, frames int64 }

// mark says what the DAC plays from an instant on.
type mark struct {
	at       syncengine.Time
	position time.Duration
	stored   bool
}

// card is the sound device and the buffers before it.
type card struct {
	open   bool
	opened syncengine.Time
	taken  syncengine.Samples

	stored  queue[stretch]
	fed     int64   // the programme's frame after the last that the resampler got
	played  int64   // the same, of those that it did not drop
	lag     float64 // beyond filterLag
	flowing bool
	marks   queue[mark]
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

func framesIn(d time.Duration) int64 { return int64(math.Round(d.Seconds() * soundRate)) }

func (w *world) takeSound(arrival syncengine.Arrival, position, length time.Duration) {
	sound := stretch{framesIn(position), framesIn(position+length) - framesIn(position)}
	if w.engine.AdmitSound(w.now, arrival, int(sound.frames)) == syncengine.Store && sound.frames > 0 {
		w.card.stored.push(sound)
	}
}

// remove takes frames from the store, and says whether they carry on from the last.
func (c *card) remove(frames int64) (joined bool) {
	for joined = true; frames > 0; {
		head := &c.stored.list()[0]
		n := min(frames, head.frames)
		joined = joined && head.first == c.fed
		head.first, head.frames, frames = head.first+n, head.frames-n, frames-n
		if c.fed = head.first; head.frames == 0 {
			c.stored.pop()
		}
	}
	return joined
}

func (w *world) runCard() {
	c := &w.card
	if present := !w.Card.Absent; present != c.open {
		if c.open, c.opened, c.taken, c.flowing = present, w.now, 0, false; present {
			w.engine.CardOpened(soundRate)
		} else {
			w.engine.CardClosed()
		}
	}
	c.remove(int64(w.engine.StaleSound(w.now)))
	if !c.open {
		return
	}
	for ; w.dacTime(c.taken+cardPeriod-cardBuffer) <= w.now; c.taken += cardPeriod {
		w.engine.CardPosition(c.taken, w.toldTime(c.taken).Add(w.upTo(callbackDelay+w.Card.Step)), false)
	}
	for {
		block, due := w.engine.PlanSound(w.now, c.taken, filterLag+c.lag)
		if !due {
			break
		}
		w.writeBlock(block)
	}
	for marks := c.marks.list(); len(marks) > 1 && marks[1].at < w.now.Add(-2*tick); marks = marks[1:] {
		c.marks.pop()
	}
}

func (w *world) writeBlock(block syncengine.SoundBlock) {
	c, r := &w.card, &w.result
	at := w.dacTime(block.Position)
	heard := mark{at, time.Duration((float64(c.fed) - filterLag - c.lag) / soundRate * 1e9), c.flowing}
	wanted := float64(block.Frames) * block.Step
	need := int(math.Ceil(wanted - c.lag))
	c.lag += float64(need) - wanted

	for need > 0 {
		piece := w.engine.Feed(w.now, need)
		need -= piece.Frames
		c.remove(int64(piece.Drop))
		stored := piece.From == syncengine.Stored
		smooth := stored && c.remove(int64(piece.Frames)) && piece.Drop == 0
		if w.counting() && c.flowing && !smooth {
			r.Splices++
		}
		if w.counting() && !stored {
			r.Concealed += time.Duration(piece.Frames) * time.Second / soundRate
		}
		if stored {
			if w.counting() {
				r.Unplayed += time.Duration(max(c.fed-c.played-int64(piece.Frames), 0)) * time.Second / soundRate
			}
			c.played = c.fed
		}
		c.flowing, heard.stored = stored, heard.stored && smooth
	}
	c.marks.push(heard)
	if !heard.stored {
		return
	}
	if r.FirstSound == 0 {
		r.FirstSound = at.Sub(start)
	}
	if w.latency = at.Sub(w.captured(heard.position)); w.counting() {
		r.Latency.add(w.latency)
		r.RateChange = max(r.RateChange, math.Abs(block.Step*w.cardRate()/soundRate/w.senderSpeed()-1))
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
