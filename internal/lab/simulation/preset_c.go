package simulation

import (
	"context"

	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
	"github.com/playoutd/playoutd/internal/lab/simulation/layersim"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// layers is preset C. The paper evaluates nothing, so only the levels' sizes are its own.
func (e experiment) layers(ctx context.Context) (*Report, error) {
	modes := []adapt.Mode{adapt.Default, adapt.Table, adapt.Off}
	results, err := runAll(ctx, modes, func(mode adapt.Mode) (layersim.Result, error) {
		c := layersim.Preset(mode)
		c.Seed = e.seed
		return layersim.Run(c)
	})
	if err != nil {
		return nil, err
	}

	r := &Report{heading: "C. Layers (Na, Lee, Park, Nam and Mah): 4 Mbit/s on a link of 120%, 40% and 120% of that, for 30 s each."}
	summary := r.table("c-summary", "Link use and loss are from the second half of the narrow phase.",
		"controller", "sound missed (s)", "longest freeze (s)", "link used (%)", "loss (%)", "level changes", "top again after (s)")
	series := r.table("c-series", "", "controller", "time (s)", "link (Mbit/s)", "sent (Mbit/s)", "level", "buffer (ms)", "zone", "loss (%)")
	const x = "Time (s)"
	rate, level := chart.Panel{Title: "Sending rate (Mbit/s)", X: x}, chart.Panel{Title: "Level", X: x}
	buffer, loss := chart.Panel{Title: "Receiver's buffer (s)", X: x}, chart.Panel{Title: "Packets lost before repair (%)", X: x}
	for i, result := range results {
		name, narrow, top := string(modes[i]), result.Phases[1], "never"
		if after := result.Phases[2].TopAfter; after >= 0 {
			top = fixed(after.Seconds(), 1)
		}
		summary.add(name, fixed(result.AudioMissed.Seconds(), 2), fixed(result.LongestFreeze.Seconds(), 2),
			fixed(100*narrow.SettledUse, 0), fixed(100*narrow.SettledLoss, 1), result.LevelChanges, top)
		for _, s := range result.Samples {
			at := s.At.Seconds()
			series.add(name, at, fixed(s.Link/1e6, 2), fixed(s.Sent/1e6, 2), s.Level, fixed(inMS(s.Buffer), 0), int(s.Zone), fixed(100*s.Loss, 1))
			plot(&rate, name, at, s.Sent/1e6)
			plot(&level, name, at, float64(s.Level))
			plot(&buffer, name, at, s.Buffer.Seconds())
			plot(&loss, name, at, 100*s.Loss)
		}
	}
	for _, s := range results[0].Samples {
		plot(&rate, "the link's rate", s.At.Seconds(), s.Link/1e6)
	}
	r.figure("c-layers", "C. Layer controllers as bandwidth falls and returns", rate, level, buffer, loss)
	return r, nil
}
