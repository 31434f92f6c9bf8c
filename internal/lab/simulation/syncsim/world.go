package syncsim

import (
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	tick        = syncengine.TickInterval
	payloadType = 96
	// start is an arbitrary reading of the board's clock.
	start = syncengine.Time(1000 * time.Hour)
)

// world is a run in progress.
type world struct {
	Scenario
	now    syncengine.Time
	engine *syncengine.Engine
	result Result
	// Repairs have dice of their own, so that every player meets the same original losses.
	random, repairs *rand.Rand

	sender    sender
	path      path
	receivers [2]*jitterbuffer.Stream
	arriving  datagram
	assembly  assembly
	replayed  int // entries of the recording
	card      card
	screen    screen

	lipSync, latency time.Duration // the latest
}

// Run plays a scenario.
func Run(scenario Scenario) (*Result, error) {
	w, err := newWorld(scenario)
	if err != nil {
		return nil, err
	}
	for w.elapsed() < w.Duration {
		w.step()
	}
	w.result.Status = w.engine.Status(w.now)
	return &w.result, nil
}

func newWorld(scenario Scenario) (*world, error) {
	engine, err := syncengine.New(scenario.Engine)
	if err != nil {
		return nil, err
	}
	w := &world{Scenario: scenario, now: start, engine: engine}
	w.random, w.repairs = rand.New(rand.NewPCG(w.Seed, 0)), rand.New(rand.NewPCG(w.Seed, 1))
	clocks := syncengine.Clocks{Audio: soundRate, Video: pictureRate}
	if w.Recording != nil {
		clocks = w.Recording.clocks
	} else {
		w.connect()
	}
	engine.Open(clocks)
	engine.SoundFormat(soundRate, soundCapacity)
	w.openScreen()
	return w, nil
}

// connect starts the sender and the receivers.
func (w *world) connect() {
	tracks := [2]*media.Track{
		{Kind: media.Audio, Codec: media.L16, ClockRate: soundRate, PayloadType: payloadType, NACK: w.Sender.NACK},
		{Kind: media.Video, Codec: media.H264, Config: []byte{0, 0, 1, 0x67}, ClockRate: pictureRate, PayloadType: payloadType, NACK: w.Sender.NACK},
	}
	for i, track := range tracks {
		m := syncengine.Medium(i)
		w.receivers[m] = jitterbuffer.New(jitterbuffer.Config{
			// 5 s of packets can wait.
			Track: track, Policy: w.Repair, Seed: w.Seed + uint64(i), Output: output{w, m}, Capacity: (2 + i*w.Sender.Fragments) << 17,
			Send: func(rtcp []byte) { w.answer(m, rtcp) },
		})
	}
	w.restartSender()
}

func (w *world) elapsed() time.Duration { return w.now.Sub(start) }

func (w *world) counting() bool { return w.elapsed() >= w.Settle }

func (w *world) step() {
	for len(w.Events) > 0 && w.Events[0].At <= w.elapsed() {
		w.Events[0].Change(&w.Scenario)
		w.Events = w.Events[1:]
	}
	w.now = w.now.Add(tick)
	if w.Recording != nil {
		w.replay()
	} else {
		w.exchange()
	}
	if shift, wanted := w.engine.Reschedule(); wanted {
		w.engine.Refused(w.now, shift)
	}
	w.engine.Tick(w.now)
	w.runCard()
	w.runScreen()

	buffered := w.engine.Buffered(syncengine.Audio, w.now)
	if w.counting() {
		w.result.Buffered = max(w.result.Buffered, buffered)
	}
	if w.SampleEvery > 0 && w.elapsed()%w.SampleEvery < tick {
		w.result.Series = append(w.result.Series, Sample{w.elapsed(), w.lipSync, w.latency, buffered, w.engine.Status(w.now).Latency})
	}
}

// exchange runs the sender, the network and the receivers for a tick.
func (w *world) exchange() {
	w.send()
	for next := w.path.pop(w.now); next != nil; next = w.path.pop(w.now) {
		d := &w.arriving
		if *d = *next; d.control {
			w.receivers[d.medium].RTCP(d.bytes[:d.size], d.arrives)
		} else {
			w.receivers[d.medium].RTP(d.bytes[:d.size], d.arrives)
		}
	}
	for m, r := range w.receivers {
		r.Tick(w.now)
		w.engine.SetRepairTime(syncengine.Medium(m), r.RepairTime())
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
