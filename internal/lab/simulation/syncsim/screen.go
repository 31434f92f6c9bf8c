package syncsim

import (
	"math"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	pictureCapacity = 1024
	flipTime        = 400 * time.Microsecond // where there are no vblanks
)

type picture struct {
	media    syncengine.MediaTime
	position time.Duration
	ready    syncengine.Time
}

// screen is the display and the decoder before it.
type screen struct {
	held        []picture // by a decoder that reorders, in display order
	decoderFree syncengine.Time
	decoded     queue[picture]

	shownAt       syncengine.Time
	shownPosition time.Duration
}

func (w *world) openScreen() {
	var refresh time.Duration
	if w.Screen.Hz > 0 {
		refresh = time.Duration(1e9 / w.Screen.Hz)
	}
	w.engine.ScreenOpened(refresh)
}

func (w *world) takePicture(arrival syncengine.Arrival, position time.Duration, disposable bool) {
	s := &w.screen
	media, verdict := w.engine.AdmitPicture(w.now, arrival, float64(len(s.decoded.list())+1)/pictureCapacity, disposable)
	if verdict != syncengine.Store {
		return
	}
	at := len(s.held)
	for at > 0 && s.held[at-1].position > position {
		at--
	}
	if s.held = slices.Insert(s.held, at, picture{media: media, position: position}); len(s.held) <= w.reorderDepth() {
		return
	}
	out := s.held[0]
	s.held = slices.Delete(s.held, 0, 1)
	s.decoderFree = max(s.decoderFree, w.now.Add(-tick), arrival.Last).Add(w.Screen.DecodeTime)
	s.decoderFree = min(s.decoderFree, w.now.Add(time.Second)) // a real one sheds load
	out.ready = s.decoderFree
	s.decoded.push(out)
	if !arrival.Repaired && !arrival.AfterLoss {
		w.engine.Decoded(out.media, arrival.Last, w.Screen.DecodeTime)
	}
}

// reorderDepth is how many pictures the decoder holds back.
func (w *world) reorderDepth() int {
	if w.Recording != nil {
		return w.Recording.reorderDepth
	}
	return min(w.Sender.BFrames, 1)
}

// runScreen presents what falls due in the coming tick.
func (w *world) runScreen() {
	s, until := &w.screen, w.now.Add(tick)
	for list := s.decoded.list(); len(list) > 0; list = s.decoded.list() {
		now := max(w.now, list[0].ready, s.shownAt)
		if now >= until {
			return
		}
		plan := w.engine.PlanPicture(now, list[0].media, len(list) > 1 && list[1].ready <= now)
		if !plan.Skip {
			if position := list[0].position; w.Screen.PairsPackets {
				plan.Submit = plan.Submit.Add(position.Round(w.Sender.PacketLength) - position)
			}
			if plan.Submit >= until {
				return
			}
			submitted := max(now, plan.Submit)
			at := w.flip(submitted)
			w.engine.Shown(plan, submitted, at)
			w.judge(list[0].position, at, at.Sub(plan.At) > LateBy)
		}
		s.decoded.pop()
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
