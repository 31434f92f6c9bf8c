package simulation

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
	"github.com/playoutd/playoutd/internal/lab/simulation/treesim"
)

// tree is preset E. Each sweep starts from the paper's setting.
func (e experiment) tree(ctx context.Context) (*Report, error) {
	base := treesim.Preset()
	base.Seed, base.Packets = e.seed, max(base.Packets/e.shorten, 1)
	r := &Report{heading: fmt.Sprintf("E. Preceding error recovery (Kim, Yoon and Shin): %d packets to 255 relays of 30 receivers, 1%% loss on every link.\n"+
		"Control is the NACKs of receivers and relays, for each receiver and packet. Missed is the share of packets not had in time.", base.Packets)}
	var control, missed []chart.Panel
	for _, sweep := range []struct {
		name, column, title string
		values              []float64
		set                 func(*treesim.Config, float64)
	}{
		{"e-group", "receivers", "Receivers of each relay", swept[float64](e, 1, 2, 4, 8, 16, 24, 30), func(c *treesim.Config, n float64) { c.Receivers = int(n) }},
		{"e-loss", "loss (%)", "Loss on each link (%)", swept[float64](e, 0.1, 0.5, 1, 2, 5, 10), func(c *treesim.Config, loss float64) { c.Loss = loss / 100 }},
		{"e-depth", "depth", "Depth of the tree, from 1 relay to 255", swept[float64](e, 1, 2, 3, 4, 5, 6, 7, 8), func(c *treesim.Config, n float64) { c.Depth = int(n) }},
		{"e-buffer", "buffer (ms)", "Receivers' longest buffer (ms)", swept[float64](e, 10, 30, 100, 200, 300, 600), func(c *treesim.Config, n float64) { c.Buffer = time.Duration(n) * ms }},
	} {
		comparisons, err := runAll(ctx, sweep.values, func(value float64) (treesim.Comparison, error) {
			c := base
			sweep.set(&c, value)
			return treesim.Compare(c)
		})
		if err != nil {
			return nil, err
		}
		t := r.table(sweep.name, sweep.title, sweep.column, "control", "control PER", "saved (%)", "relay NACKs", "relay NACKs PER", "missed (%)", "missed PER (%)")
		controlPanel, missedPanel := chart.Panel{Title: "Control packets for each receiver and packet", X: sweep.title}, chart.Panel{Title: "Packets missed (%)", X: sweep.title}
		for i, c := range comparisons {
			x, plain, per, saved := sweep.values[i], c.Plain.ControlPerReceiver(), c.PER.ControlPerReceiver(), 0.0
			if plain > 0 {
				saved = 1 - per/plain
			}
			t.add(x, fixed(plain, 4), fixed(per, 4), fixed(100*saved, 0), c.Plain.RelayNACKs, c.PER.RelayNACKs,
				fixed(100*c.Plain.MissedShare(), 2), fixed(100*c.PER.MissedShare(), 2))
			plot(&controlPanel, "without PER", x, plain)
			plot(&controlPanel, "with PER", x, per)
			plot(&missedPanel, "without PER", x, 100*c.Plain.MissedShare())
			plot(&missedPanel, "with PER", x, 100*c.PER.MissedShare())
		}
		control, missed = append(control, controlPanel), append(missed, missedPanel)
	}
	r.figure("e-control", "E. Control traffic in a relay tree", control...)
	r.figure("e-missed", "E. Packets that receivers did not have in time", missed...)
	return r, nil
}
