// Package repairsim runs the real receiver against a modelled sender, link and
// viewer in virtual time, to compare the repair policies.
package repairsim

import (
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// Config describes one run.
type Config struct {
	Policy  repair.Policy
	Traffic Traffic
	Sound   bool // adds a stream of 5 ms packets

	// Each stream has links of its own for originals, feedback and resends.
	Media, Feedback, Resends netem.Config
	// CellLoss, if set, replaces Media.Loss with the loss of 48-byte cells.
	CellLoss float64

	// Buffer is the time from a packet's earliest arrival to its deadline.
	Buffer time.Duration
	// AutoLatency adds what the receiver's RepairTime asks for.
	AutoLatency bool
	// Foreign makes the sender answer NACKs, but send no frame index or echo.
	Foreign bool
	// Settle is left out of the result, from the start.
	Settle time.Duration
	Seed   uint64
}

// Paper is the paper's experiment: rare cell loss, a 450 ms round trip, and
// repairs that are never lost.
func Paper(policy repair.Policy, buffer time.Duration) Config {
	c := Lossy(policy, 0, 450*time.Millisecond, buffer)
	c.Traffic, c.CellLoss = PaperTraffic(), 1e-6
	return c
}

// Lossy is ten minutes of the paper's traffic on a path that loses a share of
// originals in bursts of two, and as much of the feedback and the resends.
func Lossy(policy repair.Policy, loss float64, roundTrip, buffer time.Duration) Config {
	link := netem.Config{Loss: loss, Delay: roundTrip / 2}
	c := Config{Policy: policy, Traffic: PaperTraffic(), Media: link, Feedback: link, Resends: link, Buffer: buffer, Seed: 1}
	c.Media.Burst, c.Traffic.Frames = 2, 18_000
	return c
}

// Result is the outcome of a run.
type Result struct {
	Frames int
	// Damaged frames are incomplete, late, or depend on one that is incomplete.
	Damaged int
	// LongRuns counts runs of more than three damaged frames, and PastThird the
	// frames in them after the third.
	LongRuns, PastThird int

	// These count packets of both streams.
	Packets, Lost, Resent int
	Bytes, ResentBytes    int
	SoundMissed           int

	// The least and the most that RepairTime asked for.
	LeastRepairTime, MostRepairTime time.Duration
}

// Run simulates c. The same Config gives the same Result.
func Run(c Config) (Result, error) {
	t := c.Traffic
	switch {
	case t.Frames < 1 || t.Interval < time.Millisecond || t.Interval > time.Second:
		return Result{}, errors.New("the traffic needs at least one frame, and an interval from 1ms to 1s")
	case t.M < 1 || t.GOP < t.M || t.GOP%t.M != 0:
		return Result{}, errors.New("the GOP must be a multiple of M, which is at least 1")
	case !(t.I.Mean > 0 && t.P.Mean > 0 && t.B.Mean > 0):
		return Result{}, errors.New("the mean frame sizes must be above zero")
	case c.Buffer < 0 || c.Media.Delay < 0:
		return Result{}, errors.New("the buffer and the delay cannot be negative")
	}
	w := &world{Config: c}
	frames := t.Generate(c.Seed)
	video := newVideo(w, frames)
	w.flows = []*flow{video}
	if c.Sound {
		w.flows = append(w.flows, newSound(w))
	}
	w.run()
	w.judgePictures(frames, video.units)
	if c.Sound {
		w.judgeSound(w.flows[1].units)
	}
	return w.result, nil
}

// world is one run.
type world struct {
	Config
	flows    []*flow
	now      syncengine.Time
	result   Result
	measured bool
}

func (w *world) run() {
	end := syncengine.Time(time.Duration(w.Traffic.Frames)*w.Traffic.Interval + w.Media.Delay + w.Buffer + 10*time.Second)
	for w.now < end {
		next := end
		for _, f := range w.flows {
			next = min(next, f.step())
		}
		if r, wanted := &w.result, w.repairTime(); w.settled() {
			if !w.measured {
				w.measured, r.LeastRepairTime = true, wanted
			}
			r.LeastRepairTime, r.MostRepairTime = min(r.LeastRepairTime, wanted), max(r.MostRepairTime, wanted)
		}
		w.now = max(next, w.now+1)
	}
}

func (w *world) settled() bool { return time.Duration(w.now) >= w.Settle }

func (w *world) repairTime() (longest time.Duration) {
	for _, f := range w.flows {
		longest = max(longest, f.stream.RepairTime())
	}
	return longest
}

func (w *world) latency() time.Duration {
	if w.AutoLatency {
		return w.Buffer + w.repairTime()
	}
	return w.Buffer
}
