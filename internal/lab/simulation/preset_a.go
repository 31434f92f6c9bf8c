package simulation

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
	"github.com/playoutd/playoutd/internal/lab/simulation/syncsim"
)

// logicalTime is preset A. The paper evaluates nothing, so the setting is ours.
func (e experiment) logicalTime(ctx context.Context) (*Report, error) {
	const shownLatency = 100 * ms
	variants := []struct {
		name          string
		ltu, extended bool
	}{
		{"LTUs and extended intervals", true, true}, {"LTUs only", true, false},
		{"extended intervals only", false, true}, {"neither", false, false},
	}
	cards := []float64{-100, 100}
	latencies := swept(e, 80*ms, 90*ms, shownLatency, 110*ms, 120*ms, 130*ms, 150*ms, 170*ms, 190*ms)

	base := syncsim.Default()
	length := 10 * time.Minute / time.Duration(e.shorten)
	base.Seed, base.Settle = e.seed, 4*time.Second
	base.Duration, base.SampleEvery = base.Settle+length, 2*time.Second
	base.Sender.PPM, base.Sender.PacketLength, base.Network.Jitter = 50, 20*ms, 40*ms
	var scenarios []syncsim.Scenario
	for _, ppm := range cards {
		for _, v := range variants {
			s := base
			if s.Card.PPM, s.Card.Untracked = ppm, !v.ltu; !v.extended {
				s.Engine.Audio.Discontinuity, s.Engine.Video.Discontinuity = 0, 0
			}
			for _, s.Engine.Latency = range latencies {
				scenarios = append(scenarios, s)
			}
		}
	}
	results, err := runAll(ctx, scenarios, syncsim.Run)
	if err != nil {
		return nil, err
	}

	r := &Report{heading: fmt.Sprintf("A. Logical time (Ra, Yang and Ko): %v of sound in 20 ms packets and 30 pictures a second, sender +50 ppm, jitter 40 ms.", length)}
	summary := r.table("a-summary", fmt.Sprintf("At a latency of %v. The buffer need is the most that is held at the least latency that loses nothing.", shownLatency),
		"player", "card (ppm)", "worst skew (ms)", "sound lost (%)", "sound concealed (%)", "pictures lost (%)", "buffer need (ms)")
	sweep := r.table("a-latency", "", "player", "card (ppm)", "latency (ms)", "worst skew (ms)", "sound lost (%)", "sound concealed (%)", "pictures lost (%)", "most held (ms)")
	for _, ppm := range cards {
		skew := chart.Panel{Title: fmt.Sprintf("Picture's lateness against the sound (ms), at a latency of %v", shownLatency), X: "Time (s)"}
		held := chart.Panel{Title: "Sound held, from capture to speaker (ms)", X: skew.X}
		loss := chart.Panel{Title: "Sound lost (%)", X: "Latency (ms)"}
		for _, v := range variants {
			var shown []any
			need := ""
			for _, latency := range latencies {
				result := results[0]
				results = results[1:]
				lost := 100 * result.Unplayed.Seconds() / length.Seconds()
				measures := []any{
					fixed(inMS(result.LipSync.Quantile(1)), 1), fixed(lost, 2), fixed(100*result.Concealed.Seconds()/length.Seconds(), 2),
					fixed(100*float64(result.Missed)/float64(max(result.Missed+result.Shown, 1)), 2),
				}
				most := fixed(inMS(result.Latency.Most), 0)
				sweep.add(append(append([]any{v.name, ppm, inMS(latency)}, measures...), most)...)
				plot(&loss, v.name, inMS(latency), lost)
				if need == "" && result.Unplayed == 0 && result.Missed == 0 {
					need = most
				}
				if latency != shownLatency {
					continue
				}
				shown = measures
				for _, sample := range result.Series {
					plot(&skew, v.name, sample.At.Seconds(), inMS(sample.LipSync))
					plot(&held, v.name, sample.At.Seconds(), inMS(sample.Latency))
				}
			}
			if need == "" {
				need = fmt.Sprint("over ", inMS(latencies[len(latencies)-1]))
			}
			summary.add(append(append([]any{v.name, ppm}, shown...), need)...)
		}
		speed := map[bool]string{true: "slow", false: "fast"}[ppm < 0]
		r.figure("a-"+speed+"-card", fmt.Sprintf("A. Logical time, with a sound card at %+g ppm", ppm), skew, held, loss)
	}
	return r, nil
}
