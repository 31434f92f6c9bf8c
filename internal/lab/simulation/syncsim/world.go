package syncsim

import (
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	tick = syncengine.TickInterval
	// start is an arbitrary reading of the board's clock.
	start = syncengine.Time(1000 * time.Hour)
)

// world is a run in progress. It stands in for the player's threads, and calls
// the session as they do, in the order of virtual time.
type world struct {
	Scenario
	now     syncengine.Time // the end of the tick in hand
	at      syncengine.Time // of the event in hand
	session *session.Session
	result  Result
	// Repairs have dice of their own, so that every player meets the same original losses.
	random, repairs *rand.Rand

	sender   sender
	path     path
	arriving datagram
	replay   replay
	samples  samples
	card     card
	decoder  decoder
	screen   screen

	timersDue   syncengine.Time // the session's, where that is before the next tick
	stalledFrom syncengine.Time // zero unless the pump is stalled

	lipSync, latency time.Duration // the latest
}

// Run plays a scenario.
func Run(scenario Scenario) (*Result, error) {
	w, err := newWorld(scenario)
	if err != nil {
		return nil, err
	}
	defer w.session.Close()
	if w.Recording != nil {
		err = w.playRecording()
	}
	for w.Recording == nil && w.elapsed() < w.Duration {
		w.step()
	}
	result := w.result // a copy, which does not keep the session's memory
	result.Status = w.session.Status(w.now)
	w.session.Report(w.now, &result.Report)
	return &result, err
}

func newWorld(scenario Scenario) (w *world, err error) {
	w = &world{Scenario: scenario, now: start, at: start, timersDue: syncengine.Never}
	w.random, w.repairs = rand.New(rand.NewPCG(w.Seed, 0)), rand.New(rand.NewPCG(w.Seed, 1))
	w.samples.w = w
	config := session.Config{Engine: w.Engine, Repair: w.Repair, Damaged: w.Damaged, Seed: w.Seed, Samples: &w.samples, Video: true}
	if w.Recording == nil {
		config.Capacity = (8 + w.Sender.Fragments) << 17 // the sender's packets are small, so this holds 5 s and more
	}
	if w.session, err = session.New(config); err != nil {
		return nil, err
	}
	w.card.clock, _ = syncengine.New(w.Engine) // the session has accepted these settings
	w.screen.clock, _ = syncengine.New(w.Engine)
	w.session.GoOnAir(start)
	w.screen.wakes = syncengine.Never
	w.plugScreen()
	w.decoder.start(min(w.Sender.BFrames, 1))
	if w.Recording == nil {
		w.connect()
	}
	return w, nil
}

func (w *world) elapsed() time.Duration { return w.now.Sub(start) }

func (w *world) counting() bool { return w.elapsed() >= w.Settle }

// step runs one tick.
func (w *world) step() {
	w.beginTick()
	w.send()
	w.runUntil(w.now)
	w.endTick()
}

func (w *world) beginTick() {
	for len(w.Events) > 0 && w.Events[0].At <= w.elapsed() {
		w.Events[0].Change(&w.Scenario)
		w.Events = w.Events[1:]
	}
	if w.screen.open == w.Screen.Absent {
		w.plugScreen()
	}
	w.now = w.now.Add(tick)
}

// runUntil runs all that happens between the pump's ticks.
func (w *world) runUntil(end syncengine.Time) {
	for {
		w.feedDecoder()
		next := min(w.path.next(), w.decoder.done, w.screen.wakes, w.timersDue)
		if next > end {
			w.at = max(w.at, end)
			return
		}
		switch w.at = max(w.at, next); next {
		case w.path.next():
			d := &w.arriving
			if *d = w.path.pop(); d.control {
				w.session.Input.RTCP(int(d.medium), d.bytes[:d.size], d.arrives)
			} else {
				w.session.Input.RTP(int(d.medium), d.bytes[:d.size], d.arrives)
			}
		case w.decoder.done:
			w.finishDecoding()
		case w.screen.wakes:
			w.runScreen()
		default:
			w.tickSession(w.at)
		}
	}
}

func (w *world) tickSession(now syncengine.Time) {
	if w.timersDue = max(w.session.Tick(now), w.at.Add(time.Millisecond)); w.timersDue.Sub(w.at) >= tick || w.timersDue == w.now {
		w.timersDue = syncengine.Never
	}
}

// endTick runs the pump.
func (w *world) endTick() {
	if w.stalledFrom == 0 {
		w.stalledFrom = w.now
	}
	if pumpTime := w.stalledFrom; w.now.Sub(pumpTime) >= w.Stall {
		w.Stall, w.stalledFrom = 0, 0
		w.tickSession(pumpTime)
		w.runCard(pumpTime)
	} else {
		w.timersDue = syncengine.Never
	}
	if w.SampleEvery > 0 && w.elapsed()%w.SampleEvery < tick {
		status := w.session.Status(w.now)
		w.result.Series = append(w.result.Series, Sample{
			w.elapsed(), w.lipSync, w.latency, status.Audio.Buffered, status.Latency, status.Audio.WrongClock || status.Video.WrongClock,
		})
	}
}

// queue is a first-in, first-out list that reuses its memory.
type queue[T any] struct {
	items []T
	first int
}

func (q *queue[T]) list() []T { return q.items[q.first:] }

func (q *queue[T]) pop() { q.first++ }

func (q *queue[T]) push(item T) {
	if len(q.items) == cap(q.items) && q.first > len(q.items)/2 {
		q.items, q.first = q.items[:copy(q.items, q.list())], 0
	}
	q.items = append(q.items, item)
}
