// Package layersim runs the real layer controllers against a modelled link and
// receiver in virtual time, to show level, buffer and loss as bandwidth changes.
//
// The model works packet by packet: a paced sender that repairs first, a
// drop-tail queue, and a receiver that reports and asks for what it misses.
package layersim

import (
	"errors"
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// Phase is a stretch of constant bandwidth.
type Phase struct {
	Length time.Duration
	Share  float64 // the link's rate against the full rate
}

// Config describes one run.
type Config struct {
	Mode     adapt.Mode
	Phases   []Phase
	FullRate float64 // bits a second of the top level with its sound
	// Shares holds each level's size against the whole, by fidelity and temporal layer.
	Shares    [5][3]float64
	Variation float64 // how far a scene's rate may lie from the mean, as a share
	RoundTrip time.Duration
	Queue     time.Duration // what the link holds before it drops
	Loss      float64       // random, besides the queue's
	Latency   time.Duration // the receiver's target
	// Every StallEvery, if that is set, the link holds all its packets for Stall, as Wi-Fi does while it scans.
	Stall, StallEvery time.Duration
	// Foreign makes the receiver send standard reports every 5 s, and ask for no repair.
	Foreign bool
	Seed    uint64
}

// Preset is the standard experiment: a 4 Mbit/s clip with the level sizes of
// the paper's, on a link of 120%, 40% and 120% of that for 30 s each.
func Preset(mode adapt.Mode) Config {
	const length = 30 * time.Second
	return Config{
		Mode: mode, Phases: []Phase{{length, 1.2}, {length, 0.4}, {length, 1.2}},
		FullRate: 4e6, Shares: paperShares, Variation: 0.05, Seed: 1,
		RoundTrip: 20 * time.Millisecond, Queue: 100 * time.Millisecond, Latency: 200 * time.Millisecond,
	}
}

// SampleEvery is the time that one Sample covers.
const SampleEvery = 500 * time.Millisecond

// Sample is the state at the end of a stretch of time, and the means over it.
type Sample struct {
	At                    time.Duration
	Link, Sent, Delivered float64 // bits a second
	Level                 int     // being sent
	Buffer                time.Duration
	Zone                  adapt.Zone
	Loss                  float64 // before repair
}

// PhaseResult sums up one phase. Settled means in its second half.
type PhaseResult struct {
	SettledUse                   float64 // share of the link
	SettledLoss                  float64
	SettledChanges, SettledFalls int // of level
	// TopAfter is when the top level reached the screen for the rest of the phase; negative if it did not.
	TopAfter time.Duration
}

// Result is the outcome of a run.
type Result struct {
	Samples       []Sample
	Phases        []PhaseResult
	AudioMissed   time.Duration
	LongestFreeze time.Duration
	LevelChanges  int
}

// Run simulates c. The same configuration gives the same result.
func Run(c Config) (Result, error) {
	var total time.Duration
	for _, phase := range c.Phases {
		if !(phase.Share > 0) || phase.Length < 2*SampleEvery {
			return Result{}, errors.New("every phase needs some bandwidth and at least 1 s")
		}
		total += phase.Length
	}
	switch {
	case total == 0 || total > time.Hour:
		return Result{}, errors.New("the phases must last between 1 s and 1 h in all")
	case !(c.FullRate >= 4*audioRate && c.FullRate <= 100e6):
		return Result{}, errors.New("the full rate must lie between 0.4 and 100 Mbit/s")
	case !(c.Loss >= 0 && c.Loss < 1 && c.Variation >= 0 && c.Variation < 1):
		return Result{}, errors.New("loss and variation must be at least 0 and under 100%")
	case c.RoundTrip < 0 || c.Queue < 0 || c.Latency <= 0:
		return Result{}, errors.New("the latency must be positive, and the round trip and queue not negative")
	}

	random := rand.New(rand.NewPCG(c.Seed, 0))
	clip := newClip(&c, total, random)
	s := &sender{clip: clip, controller: adapt.New(c.Mode, clip.ladder(1))}
	r := &receiver{config: &c, sender: s}
	l := &link{config: &c, random: random}
	var result Result
	var end time.Duration
	at := time.Duration(0)
	for _, phase := range c.Phases {
		l.rate, end = phase.Share*c.FullRate, end+phase.Length
		for at < end {
			now := syncengine.Time(at)
			s.step(now, l)
			l.step(now, r)
			r.step(now)
			if at += tick; at%SampleEvery == 0 {
				sample := l.sample()
				sample.At, sample.Level, sample.Buffer, sample.Zone = at, s.level, r.buffer(now), r.zone(now)
				result.Samples = append(result.Samples, sample)
			}
		}
	}
	result.judge(&c, s.units, total)
	return result, nil
}

const tick = time.Millisecond
