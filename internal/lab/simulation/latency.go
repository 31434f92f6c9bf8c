package simulation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
	"github.com/playoutd/playoutd/internal/lab/simulation/syncsim"
)

const (
	// longestLatency is the most that the player accepts.
	longestLatency = 5 * time.Second
	latencyStep    = 5 * ms
)

// ladder holds the latencies that are tried first.
var ladder = []time.Duration{20, 40, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500, 700, 1000, 1500, 2000, 3000, longestLatency / ms}

// trial is a scenario as played at one latency.
type trial struct {
	latency time.Duration // zero for automatic
	*syncsim.Result
	// The shares of the sound that was made up, and of the pictures that were late or never shown.
	sound, pictures float64
}

// study finds the latency that a scenario needs.
type study struct {
	scenario                syncsim.Scenario
	hasSound, hasPictures   bool
	trials                  []trial // by latency
	automatic, chosen, need trial
}

// try moves the counted stretch with the latency, so that every trial is judged on the same media.
func (s *study) try(latency time.Duration) (trial, error) {
	scenario := s.scenario
	scenario.Engine.Latency, scenario.Engine.MaxLatency = latency, max(latency, scenario.Engine.MaxLatency)
	scenario.Settle, scenario.Duration = scenario.Settle+latency, scenario.Duration+latency
	length := scenario.Duration - scenario.Settle
	if latency == 0 {
		scenario.SampleEvery = max(length/600, 20*ms).Round(10 * ms)
	}
	r, err := syncsim.Run(scenario)
	if err != nil {
		return trial{}, err
	}
	t := trial{latency: latency, Result: r}
	if s.hasSound {
		t.sound = min(r.Concealed.Seconds()/length.Seconds(), 1)
	}
	if s.hasPictures {
		t.pictures = 1 - float64(r.Shown-r.Late)/float64(max(r.Shown+r.Missed, 1))
	}
	return t, nil
}

// run tries the ladder, the automatic latency and the chosen one, and closes in on the need.
func (s *study) run(ctx context.Context, chosen time.Duration) error {
	latencies := []time.Duration{0}
	for _, rung := range ladder {
		latencies = append(latencies, rung*ms)
	}
	if !slices.Contains(latencies, chosen) {
		latencies = append(latencies, chosen)
	}
	slices.Sort(latencies)
	trials, err := runAll(ctx, latencies, s.try)
	if err != nil {
		return err
	}
	s.automatic, s.chosen = trials[0], trials[slices.Index(latencies, chosen)]
	s.trials = slices.DeleteFunc(trials[1:], func(t trial) bool { return t.raised() })
	if len(s.trials) == 0 {
		return errors.New("the sound card needs more than the longest latency; send shorter packets of sound")
	}

	first := len(s.trials) - 1
	for first > 0 && s.suffices(s.trials[first-1]) {
		first--
	}
	s.need = s.trials[first]
	var short time.Duration
	if first > 0 {
		short = s.trials[first-1].latency
	}
	for s.need.latency-short > max(latencyStep, short/50) {
		if ctx.Err() != nil {
			return errInterrupted
		}
		t, err := s.try(max(((short + s.need.latency) / 2).Truncate(latencyStep), short.Truncate(latencyStep)+latencyStep))
		if err != nil {
			return err
		}
		if !t.raised() && s.suffices(t) {
			s.need = t
		} else {
			short = t.latency
		}
	}
	if s.need.latency < s.trials[first].latency {
		s.trials = slices.Insert(s.trials, first, s.need)
	}
	return nil
}

// raised reports whether the sound card needed more than the latency asked for.
func (t trial) raised() bool { return t.latency > 0 && t.Status.Target > t.latency }

// suffices reports whether a trial is as good as the longest latency, which has only the damage that no latency mends.
func (s *study) suffices(t trial) bool {
	const chance = 1.05
	best := s.trials[len(s.trials)-1]
	return t.sound <= chance*best.sound && t.pictures <= chance*best.pictures
}

// report leaves out the latencies far beyond the need, where nothing changes.
func (s *study) report(r *Report) {
	t := r.table("latency", "At each latency", "latency (ms)", "sound concealed (%)", "breaks in sound", "pictures late or lost (%)", "packets resent")
	row := func(name any, at trial) {
		t.add(name, fixed(100*at.sound, 3), at.Splices, fixed(100*at.pictures, 3), at.Resent)
	}
	sound := chart.Panel{Title: "Sound concealed (%)", X: "Latency (ms)", LogX: true}
	pictures := chart.Panel{Title: "Pictures late or lost (%)", X: sound.X, LogX: true}
	for _, at := range s.trials {
		if at.latency <= max(3*s.need.latency, s.chosen.latency) {
			row(inMS(at.latency), at)
			plot(&sound, "", inMS(at.latency), 100*at.sound)
			plot(&pictures, "", inMS(at.latency), 100*at.pictures)
		}
	}
	row("auto", s.automatic)
	t.keepColumns(true, s.hasSound, s.hasSound, s.hasPictures, s.scenario.Sender.NACK)

	course := r.table("auto-latency", "", "time (s)", "latency (ms)", "sound buffered (ms)")
	automatic := chart.Panel{Title: "Latency chosen by --latency auto (ms)", X: "Time (s)"}
	for _, sample := range s.automatic.Series {
		if sample.Scheduled > 0 {
			course.add(fixed(sample.At.Seconds(), 2), fixed(inMS(sample.Scheduled), 1), fixed(inMS(sample.Buffered), 1))
			plot(&automatic, "", sample.At.Seconds(), inMS(sample.Scheduled))
		}
	}
	var panels []chart.Panel
	if s.hasSound {
		panels = append(panels, sound)
	}
	if s.hasPictures {
		panels = append(panels, pictures)
	}
	r.figure("latency", "Latency needed: "+fixed(inMS(s.need.latency), 0)+" ms", append(panels, automatic)...)
	s.conclude(r)
}

func (s *study) conclude(r *Report) {
	r.conclude("Latency needed: %.0f ms. At that, %s.", inMS(s.need.latency), damage(s.need))
	if s.need.sound+s.need.pictures > 0 {
		r.conclude("No latency up to %v does clearly better.", longestLatency)
	}
	r.conclude("With --latency auto the player ends at %.0f ms, and %s.", inMS(s.automatic.Status.Latency), damage(s.automatic))
	switch t := s.chosen; {
	case t.raised():
		r.conclude("A buffer of %v is less than the sound card needs. The player would take %.0f ms, and %s.", t.latency, inMS(t.Status.Target), damage(t))
	case t.latency > 0 && s.suffices(t):
		r.conclude("A buffer of %v is enough.", t.latency)
	case t.latency > 0:
		r.conclude("A buffer of %v is too short: %s.", t.latency, damage(t))
	}
}

func damage(t trial) string {
	var sound, pictures, and string
	if t.sound > 0 {
		sound = percent(t.sound) + " of the sound is concealed"
	}
	if t.pictures > 0 {
		pictures = percent(t.pictures) + " of the pictures are late or lost"
	}
	if sound != "" && pictures != "" {
		and = " and "
	}
	return cmp.Or(sound+and+pictures, "nothing is lost")
}

func percent(share float64) string {
	if share < 0.001 {
		return fixed(100*share, 3) + "%"
	}
	return fixed(100*share, 1) + "%"
}
