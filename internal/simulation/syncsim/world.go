package syncsim

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/receive"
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
	random *rand.Rand
	engine *syncengine.Engine
	result Result

	sender    sender
	path      path
	receivers [2]*receive.Stream
	arriving  datagram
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
	w := &world{Scenario: scenario, now: start, random: rand.New(rand.NewPCG(scenario.Seed, 0)), engine: engine}
	tracks := [2]*media.Track{
		{Kind: media.Audio, Codec: media.L16, ClockRate: soundRate, PayloadType: payloadType, NACK: w.Sender.NACK},
		{Kind: media.Video, Codec: media.H264, ClockRate: pictureRate, PayloadType: payloadType, NACK: w.Sender.NACK},
	}
	for i, track := range tracks {
		m := syncengine.Medium(i)
		w.receivers[m] = receive.New(receive.Config{
			Track: track, Policy: w.Repair, Seed: w.Seed + uint64(i), Output: output{w, m},
			Send: func(rtcp []byte) { w.answer(m, rtcp) },
		})
	}
	engine.Open(syncengine.Clocks{Audio: soundRate, Video: pictureRate})
	engine.SoundFormat(soundRate, soundCapacity)
	w.restartSender()
	w.openScreen()
	return w, nil
}

func (w *world) elapsed() time.Duration { return w.now.Sub(start) }

func (w *world) counting() bool { return w.elapsed() >= w.Settle }

func (w *world) step() {
	for len(w.Events) > 0 && w.Events[0].At <= w.elapsed() {
		w.Events[0].Change(&w.Scenario)
		w.Events = w.Events[1:]
	}
	w.now = w.now.Add(tick)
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
		w.result.Series = append(w.result.Series, Sample{w.elapsed(), w.lipSync, w.latency, buffered})
	}
}

// output takes one receiver's packets, each of which is a whole unit.
type output struct {
	*world
	medium syncengine.Medium
}

func (o output) Packet(p *media.Packet) {
	if p.Restart {
		o.engine.Restart(o.medium)
	}
	arrival := syncengine.Arrival{Timestamp: p.Timestamp, First: p.Arrived, Last: p.Arrived, Repaired: p.Repaired, AfterLoss: p.Lost > 0}
	position := time.Duration(binary.BigEndian.Uint64(p.Payload[2:]))
	if o.medium == syncengine.Audio {
		o.takeSound(arrival, position)
	} else {
		o.takePicture(arrival, position, p.Payload[0] == disposableNAL)
	}
}

func (o output) Late(timestamp uint32, arrived syncengine.Time) {
	o.engine.Late(o.medium, timestamp, arrived)
}

func (o output) SenderReport(ntp uint64, timestamp uint32, arrived syncengine.Time) {
	o.engine.SenderReport(o.medium, ntp, timestamp, arrived)
}

func (o output) Deadline(timestamp uint32) (syncengine.Time, bool) {
	return o.engine.Deadline(o.medium, timestamp)
}

func (o output) Buffer() (level, target time.Duration) {
	return o.engine.Buffered(o.medium, o.now), o.engine.Target()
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
