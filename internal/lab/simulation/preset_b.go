package simulation

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/chart"
	"github.com/playoutd/playoutd/internal/lab/simulation/syncsim"
)

// lipSyncMethod is one way to pace the pictures, with the paper's figures for it if it has any.
type lipSyncMethod struct {
	name                  string
	threshold             time.Duration // that the skew is judged against
	paperExits, paperSkew string
	set                   func(*syncsim.Scenario)
}

func lipSyncMethods() []lipSyncMethod {
	const never, narrow, wide = 1000 * time.Hour, 15 * ms, 25 * ms
	papers := func(threshold time.Duration, gain float64, exits, skew string) lipSyncMethod {
		return lipSyncMethod{fmt.Sprintf("threshold %g ms, gain %g", inMS(threshold), gain), threshold, exits, skew, func(s *syncsim.Scenario) {
			s.Engine.Threshold, s.Engine.Gain, s.Sender.ReportEvery = threshold, gain, 0
		}}
	}
	return []lipSyncMethod{
		{"no sync", narrow, "-", "-", func(s *syncsim.Scenario) { s.Engine.Threshold, s.Engine.Video.Skew = never, never }},
		{"nearest packet by reports", narrow, "-", "-", func(s *syncsim.Scenario) { s.Screen.PairsPackets = true }},
		papers(narrow, 0.06, "189", "9.4"), papers(narrow, 0.1, "247", "6.3"),
		papers(wide, 0.06, "102", "15.8"), papers(wide, 0.1, "145", "11.2"),
		{"our default", narrow, "-", "-", func(*syncsim.Scenario) {}},
	}
}

// lipSync is preset B. The paper does not give its disturbance, so that is ours.
func (e experiment) lipSync(ctx context.Context) (*Report, error) {
	const aacFrame = 1024 * time.Second / 48000
	pictures := 1600 / e.shorten
	methods := lipSyncMethods()
	results, err := runAll(ctx, methods, func(m lipSyncMethod) (*syncsim.Result, error) {
		s := syncsim.Default()
		s.Seed, s.Settle, s.Duration, s.KeepSkews = e.seed, time.Second, time.Duration(pictures/30+3)*time.Second, true
		s.Sender.PacketLength, s.Sender.ReportEvery = aacFrame, 3*time.Second
		s.Sender.PPM, s.Screen.Jitter, s.Network.Jitter, s.Engine.Latency = 2000, 10*ms, 5*ms, 200*ms
		m.set(&s)
		return syncsim.Run(s)
	})
	if err != nil {
		return nil, err
	}

	r := &Report{heading: fmt.Sprintf("B. Lip-sync (Seo, Chi and Jung): %d pictures at 30 a second with AAC, sender +0.2%%, each flip up to 10 ms late.", pictures)}
	summary := r.table("b-summary", "Skew between picture and sound", "method", "mean (ms)", "worst (ms)", "threshold (ms)",
		"times outside", "paper", "after re-entry (ms)", "paper (ms)")
	series := r.table("b-skew", "", "method", "picture", "skew (ms)")
	var panels []chart.Panel
	for i, m := range methods {
		skews := results[i].Skews[:min(pictures, len(results[i].Skews))]
		panel := chart.Panel{Title: m.name, X: "Picture"}
		for n, skew := range skews {
			series.add(m.name, n+1, fixed(inMS(skew), 3))
			plot(&panel, "", float64(n+1), inMS(skew))
		}
		panels = append(panels, panel)
		s := measureSkews(skews, m.threshold)
		back := "-"
		if s.back.count > 0 {
			back = fixed(s.back.mean(), 1)
		}
		summary.add(m.name, fixed(s.all.mean(), 1), fixed(s.all.most, 1), inMS(m.threshold), s.exits, m.paperExits, back, m.paperSkew)
	}
	const title = "B. Picture's lateness against the sound (ms)"
	r.figure("b-methods", title, panels[0], panels[1], panels[6])
	r.figure("b-settings", title, panels[2:6]...)
	return r, nil
}

// skewMeasures are the paper's two, and the sizes of all skews, in milliseconds.
type skewMeasures struct {
	exits     int
	all, back tally // back has those within the threshold, once it has been left
}

func measureSkews(skews []time.Duration, threshold time.Duration) (m skewMeasures) {
	wasOutside := false
	for _, skew := range skews {
		size, outside := inMS(skew.Abs()), skew.Abs() > threshold
		m.all.add(size)
		if outside && !wasOutside {
			m.exits++
		} else if !outside && m.exits > 0 {
			m.back.add(size)
		}
		wasOutside = outside
	}
	return m
}
