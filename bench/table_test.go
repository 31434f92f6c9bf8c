package main

import (
	"slices"
	"testing"

	"github.com/playoutd/playoutd/bench/internal/meter"
)

func TestTheMedianOfRunsIsHeldToTheTargets(t *testing.T) {
	s := scenario{name: "test", targets: meter.Figures{"clicks": 0, "lipsync_median_ms": 1, "latency_ms": 100, meter.ToneSNR: 85}}
	f := median([]meter.Figures{
		{"clicks": 0, "lipsync_median_ms": -1.5, meter.ToneSNR: 84.21, "latency_ms": 85},
		{"clicks": 9, "lipsync_median_ms": -1.25, meter.ToneSNR: 90},
		{"clicks": 0, "lipsync_median_ms": 0, meter.ToneSNR: 80},
	})
	want := []string{
		"test: latency_ms is none, against a target of 100",
		"test: lipsync_median_ms is -1.25, against a target of 1",
		"test: tone_snr_db is 84.2, against a target of 85",
	}
	if got := s.shortfalls(f); !slices.Equal(got, want) {
		t.Errorf("the shortfalls are %q", got)
	}
}

func TestAShareIsOfTheBestPeerThatRan(t *testing.T) {
	s := scenario{name: "cost", shares: meter.Figures{"cpu_percent": 0.8, "memory_mb": 0.8}}
	ours := meter.Figures{"cpu_percent": 18, "memory_mb": 60}
	missed := s.outdone(ours, []meter.Figures{{"cpu_percent": 30, "memory_mb": 100}, {}, {"cpu_percent": 20, "memory_mb": 140}})
	if want := "cost: cpu_percent is 0.90 of the best peer's, against a target of 0.8"; len(missed) != 1 || missed[0] != want {
		t.Errorf("got %q, want %q", missed, want)
	}
	if missed := s.outdone(ours, nil); missed != nil {
		t.Errorf("with no peers, got %q", missed)
	}
}
