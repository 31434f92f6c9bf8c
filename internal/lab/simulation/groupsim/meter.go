package groupsim

import (
	"fmt"
	"slices"
	"time"
)

// Settle is how long after it joins a member starts to count.
const Settle = 20 * time.Second

// leastStep is more than any change of rate can move a schedule between two looks.
const leastStep = 1500 * time.Microsecond

// Figures is what the meter saw of the members that count.
type Figures struct {
	// Apart holds, for each second, how far the latest was behind the earliest.
	Apart []time.Duration
	// Steps counts the jumps of their schedules, which can be heard.
	Steps int
	// The least and the most latency that any had.
	Lowest, Highest time.Duration
}

// Add joins the figures of another run to these.
func (f *Figures) Add(g Figures) {
	if len(f.Apart) == 0 {
		f.Lowest = g.Lowest
	}
	f.Apart, f.Steps = append(f.Apart, g.Apart...), f.Steps+g.Steps
	f.Lowest, f.Highest = min(f.Lowest, g.Lowest), max(f.Highest, g.Highest)
}

// Percentile returns a percentile of Apart.
func (f Figures) Percentile(p int) time.Duration {
	if len(f.Apart) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(f.Apart))[(len(f.Apart)-1)*p/100]
}

func (f Figures) String() string {
	ms := func(d time.Duration) float64 { return d.Seconds() * 1e3 }
	return fmt.Sprintf("%d s: apart %.3f ms median, %.3f ms p99, %.3f ms at most; %d steps; latency %.1f to %.1f ms",
		len(f.Apart), ms(f.Percentile(50)), ms(f.Percentile(99)), ms(f.Percentile(100)), f.Steps, ms(f.Lowest), ms(f.Highest))
}

type meter struct{ seen Figures }

func (m *Member) metered() bool { return !m.Ignored && m.world.now.Sub(m.joined) >= Settle }

func (t *meter) moved(by time.Duration) {
	if by.Abs() > leastStep {
		t.seen.Steps++
	}
}

func (t *meter) read(members []*Member) {
	lowest, highest := time.Hour, -time.Hour
	for _, m := range members {
		if latency, ok := m.Latency(); ok && m.metered() {
			lowest, highest = min(lowest, latency), max(highest, latency)
		}
	}
	if lowest <= highest {
		t.seen.Add(Figures{Apart: []time.Duration{highest - lowest}, Lowest: lowest, Highest: highest})
	}
}
