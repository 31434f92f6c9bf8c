package syncsim

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	flipTime = 400 * time.Microsecond // where there are no vblanks
	// As in the video output, a frame is taken this far ahead, and planned for the last time this far ahead.
	prepareAhead, planAhead = 150 * time.Millisecond, 45 * time.Millisecond
)

// screen is the display and its output.
type screen struct {
	clock *syncengine.Engine // plays no stream; it only follows the screen
	open  bool
	wakes syncengine.Time

	// The frame in hand, if there is one.
	taken    bool
	frame    session.Frame
	position time.Duration
	flip     session.Flip

	shownAt       syncengine.Time
	shownPosition time.Duration
}

// plugScreen follows the screen's coming and going.
func (w *world) plugScreen() {
	s := &w.screen
	switch s.open = !w.Screen.Absent; {
	case !s.open:
		s.clock.ScreenClosed()
	case w.Screen.Hz > 0:
		s.clock.ScreenOpened(time.Duration(1e9 / w.Screen.Hz))
	default:
		s.clock.ScreenOpened(0)
	}
	w.session.Pictures.FollowScreen(s.clock)
}

// runScreen takes the video output's next step.
func (w *world) runScreen() {
	s, pictures := &w.screen, w.session.Pictures
	if s.taken && s.flip.Submitted != 0 {
		w.finishFrame()
	}
	if !s.taken {
		if s.taken, s.wakes = pictures.Take(w.at, prepareAhead, &s.frame); !s.taken {
			return
		}
		s.position = s.frame.Buffer.(*picture).position
		pictures.Release(&s.frame)
	}
	s.flip = session.Flip{Plan: pictures.Plan(w.at, &s.frame)}
	plan := &s.flip.Plan
	if plan.Skip {
		w.finishFrame()
		return
	}
	if plan.Submit.Sub(w.at) > planAhead {
		s.wakes = plan.Submit.Add(-planAhead / 2)
		return
	}
	if w.Screen.PairsPackets {
		plan.Submit = plan.Submit.Add(s.position.Round(w.Sender.PacketLength) - s.position)
	}
	s.flip.Submitted = max(w.at, plan.Submit)
	if s.wakes = w.flip(s.flip.Submitted); s.open {
		s.flip.Shown = s.wakes
	}
}

func (w *world) finishFrame() {
	s := &w.screen
	w.session.Pictures.Done(&s.frame, &s.flip, s.clock)
	if s.taken, s.wakes = false, w.at; s.flip.Shown != 0 {
		w.judge(s.position, s.flip.Shown, s.flip.Shown.Sub(s.flip.Plan.At) > LateBy)
	}
}

func (w *world) vblankPeriod() float64 { return 1e9 / w.Screen.Hz / (1 + w.Screen.PPM/1e6) }

func (w *world) flip(submitted syncengine.Time) syncengine.Time {
	at := submitted.Add(flipTime + w.upTo(w.Screen.Jitter))
	if w.Screen.Hz == 0 {
		return at
	}
	return start.Add(time.Duration(math.Ceil(float64(at.Sub(start))/w.vblankPeriod()) * w.vblankPeriod()))
}

func (w *world) judge(position time.Duration, at syncengine.Time, late bool) {
	s, r := &w.screen, &w.result
	heard, audible := w.card.heardAt(at)
	if audible {
		w.lipSync = heard - position
	}
	if w.Sender.PacketLength == 0 {
		w.latency = at.Sub(w.captured(position))
	}
	if r.FirstPicture == 0 {
		r.FirstPicture = at.Sub(start)
	} else if w.counting() {
		if r.Shown++; late {
			r.Late++
		}
		r.LongestFreeze = max(r.LongestFreeze, at.Sub(s.shownAt))
		r.Missed += max(0, int(math.Round((position-s.shownPosition).Seconds()*w.Sender.FrameRate))-1)
		if w.Screen.Hz > 0 {
			r.Held[min(int(math.Round(float64(at.Sub(s.shownAt))/w.vblankPeriod())), len(r.Held)-1)]++
		}
		if audible {
			r.LipSync.add(w.lipSync)
		}
		if audible && w.KeepSkews {
			r.Skews = append(r.Skews, w.lipSync)
		}
		if w.Sender.PacketLength == 0 {
			r.Latency.add(w.latency)
		}
	}
	s.shownAt, s.shownPosition = at, position
}
