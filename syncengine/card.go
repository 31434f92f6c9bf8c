package syncengine

import (
	"math"
	"slices"
	"time"
)

const (
	writeAhead = 60 * time.Millisecond // how far past the lead real sound is written, or the card's depth if that is more
	usualDepth = 40 * time.Millisecond // assumed of a card until it is measured
	mostDepth  = 400 * time.Millisecond
)

// card is the sound card's clock and the depth of its buffer.
type card struct {
	open    bool
	rate    int
	clock   clockFit // the card's own time against ours
	depth   depthLog
	opening int     // counts the times that a card was opened
	written Samples // the next frame of the wave-out ring
}

// depthLog measures how far ahead of the DAC a card drains the ring: the
// second-highest one-second peak of the last 16 s, so that one late reading of
// the time counts for nothing.
type depthLog struct {
	value   time.Duration
	peaks   [16]time.Duration // latest first
	seconds int
	ends    Time
}

func (l *depthLog) add(now Time, depth time.Duration) {
	if l.seconds == 0 || now >= l.ends {
		if l.seconds >= 2 {
			sorted := l.peaks
			slices.Sort(sorted[:])
			l.value = sorted[len(sorted)-2]
		}
		copy(l.peaks[1:], l.peaks[:])
		l.peaks[0], l.ends, l.seconds = 0, now.Add(time.Second), min(l.seconds+1, len(l.peaks))
	}
	if l.peaks[0] = min(max(l.peaks[0], depth), mostDepth); l.seconds == 1 {
		l.value = l.peaks[0]
	}
}

// CardOpened says that a sound card plays at a nominal rate, counting frames from zero.
func (e *Engine) CardOpened(rate int) {
	e.card = card{open: true, rate: rate, opening: e.card.opening + 1, clock: newClockFit(250*time.Millisecond, 500*time.Microsecond)}
	e.sound.running = false
}

// CardClosed says that the card has gone. The picture goes on by the schedule.
func (e *Engine) CardClosed() {
	e.card.open, e.sound.running = false, false
}

// AdoptCard takes over what another engine knows of the sound card, so that
// several streams can play on one card by one clock.
func (e *Engine) AdoptCard(from *Engine) {
	written := e.card.written
	if e.card.open != from.card.open || e.card.opening != from.card.opening {
		written, e.sound.running = 0, false
	}
	e.card = from.card
	e.card.written = written
}

// CardPosition says that a frame leaves the DAC no later than at. After a slip
// (an underrun of the card itself) earlier positions no longer hold.
func (e *Engine) CardPosition(frame Samples, at Time, slipped bool) {
	c := &e.card
	if slipped {
		c.clock.restart()
	}
	c.clock.observe(c.timeline(frame), at)
}

func (c *card) timeline(frame Samples) MediaTime {
	return MediaTime(math.Round(float64(frame) * 1e9 / float64(c.rate)))
}

func (c *card) timeOf(frame Samples) Time { return c.clock.timeOf(c.timeline(frame)) }

func (c *card) frames(d time.Duration) Samples { return Samples(d.Seconds() * float64(c.rate)) }

// lead is how long before it is heard a frame must be in the ring.
func (c *card) lead(p *pace) time.Duration {
	depth := c.depth.value
	if depth == 0 {
		depth = usualDepth
	}
	return depth + p.tick + p.slack
}

// response is the time constant with which the sound follows the card's
// clock: slow for a card that tells its position coarsely.
func (c *card) response() time.Duration {
	return min(max(10000*c.clock.noise, 500*time.Millisecond), 3*time.Second)
}
