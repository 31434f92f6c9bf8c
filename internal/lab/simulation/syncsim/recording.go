package syncsim

import (
	"cmp"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// EntryKind says what an Entry tells the engine.
type EntryKind uint8

// The kinds of entry.
const (
	Unit         EntryKind = iota // a picture, or a stretch of sound
	Clock                         // a reading of the sender's clock
	SenderReport                  // with NTP
	Restart
)

// Entry is one thing that a real stream gave a player. Its times count from the stream's start.
type Entry struct {
	Kind   EntryKind
	Medium syncengine.Medium
	// Ready is when it and all that was sent before it had come, or been lost.
	Ready       time.Duration
	First, Last time.Duration // when its own packets came
	Timestamp   uint32
	NTP         uint64

	AfterLoss, Disposable bool

	position, length time.Duration
}

// Recording is a real stream as it arrived. It cannot be asked for repairs. Its
// true times are unknown, so a Result's LipSync and Latency mean nothing.
type Recording struct {
	clocks       syncengine.Clocks
	entries      []Entry
	reorderDepth int
}

const (
	// recordedFrame spaces a recording's pictures, whose positions only give their order.
	recordedFrame = time.Second
	deepestOrder  = 16 // H.264's limit
)

// Replay returns the scenario of a recording, whose entries are in each stream's sequence. It keeps the slice.
func Replay(clocks syncengine.Clocks, entries []Entry) Scenario {
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Ready, b.Ready) })
	var units [2][]*Entry
	for i := range entries {
		if e := &entries[i]; e.Kind == Unit {
			units[e.Medium] = append(units[e.Medium], e)
		}
	}
	s := Default()
	s.Sender = Sender{PacketLength: placeSound(units[syncengine.Audio], clocks.Audio), FrameRate: 1 / recordedFrame.Seconds()}
	s.Recording = &Recording{clocks, entries, placePictures(units[syncengine.Video], clocks.Video)}
	return s
}

func ticksBetween(from, to *Entry) int64 { return int64(int32(to.Timestamp - from.Timestamp)) }

// placeSound lays units end to end, and returns their usual length. Nothing is
// decoded: a unit lasts until the next timestamp, unless that is out of line.
func placeSound(units []*Entry, clockRate int) (usual time.Duration) {
	if len(units) < 2 {
		return 0
	}
	steps := make([]time.Duration, len(units))
	for i, next := range units[1:] {
		steps[i] = time.Duration(ticksBetween(units[i], next)) * time.Second / time.Duration(clockRate)
	}
	usual = min(max(slices.Sorted(slices.Values(steps))[len(steps)/2], 0), time.Second)
	var position time.Duration
	for i, u := range units {
		if u.position, u.length = position, steps[i]; u.length <= 0 || u.length > 2*usual || units[i+1].AfterLoss {
			u.length = usual
		}
		position += u.length
	}
	return usual
}

// placePictures numbers pictures in display order, and returns how many a decoder must hold back for that.
func placePictures(units []*Entry, clockRate int) (depth int) {
	for i := range units {
		at := i
		for ; at > 0 && i-at < deepestOrder; at-- {
			if ahead := ticksBetween(units[at], units[at-1]); ahead <= 0 || ahead > int64(clockRate) {
				break
			}
			units[at], units[at-1] = units[at-1], units[at]
		}
		depth = max(depth, i-at)
	}
	for i, u := range units {
		u.position = time.Duration(i) * recordedFrame
	}
	return depth
}

// replay gives the engine what became ready in the tick that has just passed.
func (w *world) replay() {
	for entries := w.Recording.entries; w.replayed < len(entries) && entries[w.replayed].Ready <= w.elapsed(); w.replayed++ {
		e := &entries[w.replayed]
		arrival := syncengine.Arrival{Timestamp: e.Timestamp, First: start.Add(e.First), Last: start.Add(e.Last), AfterLoss: e.AfterLoss}
		switch {
		case e.Kind == Clock:
			w.engine.Clock(e.Medium, e.Timestamp, arrival.Last)
		case e.Kind == SenderReport:
			w.engine.SenderReport(e.Medium, e.NTP, e.Timestamp, arrival.Last)
		case e.Kind == Restart:
			w.engine.Restart(e.Medium)
		case e.Medium == syncengine.Audio:
			w.takeSound(arrival, e.position, e.length)
		default:
			w.takePicture(arrival, e.position, e.Disposable)
		}
	}
}
