package simulation

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
	"github.com/playoutd/playoutd/internal/lab/simulation/repairsim"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// retransmission is preset D, with the paper's traffic and path.
func (e experiment) retransmission(ctx context.Context) (*Report, error) {
	traffic := repairsim.PaperTraffic()
	traffic.Frames /= e.shorten
	policies := []repair.Policy{repair.Off, repair.Always, repair.InTime, repair.Selective}
	buffers := swept(e, 0, 2, 4, 6, 8, 10, 12, 13, 14, 15, 16, 18) // in frames
	var configs []repairsim.Config
	for _, frames := range buffers {
		for _, policy := range policies {
			c := repairsim.Paper(policy, time.Duration(frames)*traffic.Interval)
			c.Traffic, c.Seed = traffic, e.seed
			configs = append(configs, c)
		}
	}
	results, err := runAll(ctx, configs, repairsim.Run)
	if err != nil {
		return nil, err
	}

	r := &Report{heading: fmt.Sprintf("D. Selective retransmission (Lee and Lee): %d frames 34 ms apart, cells lost at 1e-6 (%d packets), round trip 450 ms.",
		traffic.Frames, results[0].Lost)}
	describeTraffic(r, traffic, e.seed)
	columns := []string{"buffer (frames)"}
	for _, policy := range policies {
		columns = append(columns, policy.String())
	}
	var panels []chart.Panel
	for _, measure := range []struct {
		name, title string
		of          func(repairsim.Result) int
	}{
		{"d-damaged", "Damaged frames", func(r repairsim.Result) int { return r.Damaged }},
		{"d-resent", "Retransmissions", func(r repairsim.Result) int { return r.Resent }},
		{"d-past-third", "Frames damaged past the third in a row", func(r repairsim.Result) int { return r.PastThird }},
	} {
		t, panel := r.table(measure.name, measure.title, columns...), chart.Panel{Title: measure.title, X: "Buffer (frames)"}
		for i, frames := range buffers {
			row := []any{frames}
			for j, policy := range policies {
				count := measure.of(results[i*len(policies)+j])
				row = append(row, count)
				plot(&panel, policy.String(), float64(frames), float64(count))
			}
			t.add(row...)
		}
		panels = append(panels, panel)
	}
	r.figure("d-policies", "D. Repair policies against the buffer", panels...)
	return r, nil
}

// describeTraffic sets the generator's frames beside the paper's.
func describeTraffic(r *Report, traffic repairsim.Traffic, seed uint64) {
	const plottedFrames, binKbit, bins = 300, 5, 80
	kinds := []struct {
		name      string
		frameType repair.FrameType
		paper     repairsim.Size
	}{{"I", repair.Key, traffic.I}, {"P", repair.Reference, traffic.P}, {"B", repair.Disposable, traffic.B}}
	t := r.table("d-traffic", "Frame sizes (kbit)", "type", "frames", "mean", "paper's mean", "deviation", "paper's deviation")
	course := chart.Panel{Title: "Sizes of the first frames (kbit)", X: "Frame, in decoding order"}
	spread := chart.Panel{Title: fmt.Sprintf("Share of each type's frames in each %d kbit (%%)", binKbit), X: "Size (kbit)"}
	frames := traffic.Generate(seed)
	var all tally
	for _, kind := range kinds {
		var sizes tally
		var histogram [bins]float64
		for _, f := range frames {
			if kbit := float64(f.Bytes) / 125; f.Type == kind.frameType {
				sizes.add(kbit)
				all.add(kbit)
				if bin := int(kbit / binKbit); bin < bins {
					histogram[bin]++
				}
			}
		}
		t.add(kind.name, sizes.count, fixed(sizes.mean(), 1), fixed(kind.paper.Mean, 1), fixed(sizes.deviation(), 1), fixed(kind.paper.Deviation, 1))
		for bin, count := range histogram {
			plot(&spread, kind.name, (float64(bin)+0.5)*binKbit, 100*count/sizes.count)
		}
	}
	t.add("all", all.count, fixed(all.mean(), 1), 41.7, fixed(all.deviation(), 1), 51.7)
	for n, f := range frames[:min(plottedFrames, len(frames))] {
		plot(&course, "all frames", float64(n), float64(f.Bytes)/125)
	}
	r.figure("d-traffic", "D. The traffic generator", spread, course)
}
