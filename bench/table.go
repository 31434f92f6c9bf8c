package main

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/bench/internal/meter"
)

var usualFigures = []string{
	"lipsync_median_ms", "lipsync_p95_ms", "latency_ms", "clicks", "silent_ms", meter.ToneSNR, "frames_missed", "cpu_percent", "memory_mb", "stolen_percent",
}

func (s *scenario) columns() []string {
	if s.targets == nil {
		return []string{"cpu_percent", "memory_mb", "stolen_percent"}
	}
	return slices.Concat(usualFigures, s.shown)
}

func row(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |" }

// heading starts a scenario's table, in Markdown.
func (s *scenario) heading() string {
	return fmt.Sprintf("\n%s\n|%s", row(append([]string{s.name}, s.columns()...)...), strings.Repeat("---|", len(s.columns())+1))
}

func (s *scenario) row(player string, f meter.Figures) string {
	cells := []string{player}
	for _, name := range s.columns() {
		cells = append(cells, format(f, name))
	}
	return row(cells...)
}

// format gives about three digits.
func format(f meter.Figures, name string) string {
	value, ok := f[name]
	if !ok {
		return "none"
	}
	decimals := 0
	for limit := 100.0; value != math.Round(value) && math.Abs(value) < limit && decimals < 3; limit /= 10 {
		decimals++
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

// median gives each figure that at least half of the runs measured.
func median(runs []meter.Figures) meter.Figures {
	values, f := map[string][]float64{}, meter.Figures{}
	for _, run := range runs {
		for name, value := range run {
			values[name] = append(values[name], value)
		}
	}
	for name, measured := range values {
		if 2*len(measured) >= len(runs) {
			f[name] = meter.Quantile(measured, 0.5)
		}
	}
	return f
}

// shortfalls lists the targets that the figures miss.
func (s *scenario) shortfalls(f meter.Figures) (missed []string) {
	for _, name := range slices.Sorted(maps.Keys(s.targets)) {
		value, ok := f[name]
		if target := s.targets[name]; !ok || name == meter.ToneSNR && value < target || name != meter.ToneSNR && math.Abs(value) > target {
			missed = append(missed, fmt.Sprintf("%s: %s is %s, against a target of %v", s.name, name, format(f, name), target))
		}
	}
	return missed
}

// outdone lists the figures that are too large a share of the best peer's.
func (s *scenario) outdone(f meter.Figures, peers []meter.Figures) (missed []string) {
	for _, name := range slices.Sorted(maps.Keys(s.shares)) {
		best := math.Inf(1)
		for _, peer := range peers {
			if value, ok := peer[name]; ok {
				best = min(best, value)
			}
		}
		if share := f[name] / best; share > s.shares[name] {
			missed = append(missed, fmt.Sprintf("%s: %s is %.2f of the best peer's, against a target of %v", s.name, name, share, s.shares[name]))
		}
	}
	return missed
}
