package syncengine

import (
	"cmp"
	"math"
	"time"
)

// screen is the display's clock: its vblanks, or how long a flip takes where it
// has none.
type screen struct {
	open     bool
	refresh  time.Duration // nominal; zero without vblanks
	clock    clockFit      // vblanks counted in nominal periods, against our time
	flipTime time.Duration
	bias     float64 // the sign of the cadence's hysteresis
}

// ScreenOpened says that a screen is there, with a nominal refresh period, or
// zero if it shows a picture as soon as it gets one.
func (e *Engine) ScreenOpened(refresh time.Duration) {
	e.screen = screen{open: true, refresh: refresh, clock: newClockFit(250*time.Millisecond, refresh/16), bias: 1}
}

// ScreenClosed says that the screen has gone.
func (e *Engine) ScreenClosed() {
	e.screen.open, e.picture.lateness = false, 0
}

// AdoptScreen is [Engine.AdoptCard] for the screen.
func (e *Engine) AdoptScreen(from *Engine) {
	bias := cmp.Or(e.screen.bias, 1) // it belongs to the stream's cadence
	e.screen = from.screen
	if e.screen.bias = bias; !e.screen.open {
		e.picture.lateness = 0
	}
}

// lead is how long before its time a picture must be ready.
func (s *screen) lead() time.Duration { return s.flipTime + s.refresh + s.refresh/4 }

// count returns t in vblanks.
func (s *screen) count(t Time) float64 { return float64(s.clock.mediaAt(t)) / float64(s.refresh) }

func (s *screen) vblank(n float64) Time {
	return s.clock.timeOf(MediaTime(n) * MediaTime(s.refresh))
}

// flipped learns from a flip that was asked for at submit and happened at at.
func (s *screen) flipped(submit, at Time) {
	if s.refresh == 0 {
		// Small steps find the median, whatever the odd slow flip takes.
		s.flipTime += limit((at.Sub(submit)-s.flipTime)/4, 20*time.Microsecond+s.flipTime/8)
		s.flipTime = min(max(s.flipTime, 0), 20*time.Millisecond)
		return
	}
	n := math.Round(s.count(at))
	if at.Sub(s.vblank(n)).Abs() > s.refresh/4 {
		s.clock.restart()
	}
	s.clock.observe(MediaTime(n)*MediaTime(s.refresh), at)
}

// slot returns when a picture due at t can really appear, and when to flip for that.
//
// It takes the nearest vblank. Pictures that fall almost midway would go now
// one way and now the other, and judder; so the midpoint steps aside whenever a
// picture comes near it, and the cadence slips once as the clocks drift.
func (s *screen) slot(t Time, interval time.Duration) (submit, at Time) {
	if s.refresh == 0 {
		return t.Add(-s.flipTime), t
	}
	if !s.clock.valid {
		return t.Add(-s.refresh / 2), t
	}
	hysteresis := 0.05
	if uneven := math.Abs(math.Remainder(ratio(interval, s.refresh), 1)); uneven > 0.06 {
		hysteresis = min(hysteresis, uneven/4)
	}
	x := s.count(t)
	if math.Abs(math.Remainder(x+s.bias*hysteresis+0.5, 1)) < hysteresis/2 {
		s.bias = -s.bias
	}
	at = s.vblank(math.Round(x + s.bias*hysteresis))
	return at.Add(-s.refresh * 3 / 4), at
}
