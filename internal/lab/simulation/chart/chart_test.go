package chart

import (
	"encoding/xml"
	"slices"
	"strings"
	"testing"
)

func TestTicksAreRoundAndCoverTheValues(t *testing.T) {
	for want, a := range map[string]axis{
		"-0.2 0 0.2 0.4 0.6 0.8": roundAxis([]float64{-0.05, 0.7}),
		"0 0.2 0.4 0.6 0.8 1":    roundAxis([]float64{0, 0}),
		"70 100 150 200 300":     tightAxis([]float64{65, 400}, true),
		"5 10 15 20 25 30":       tightAxis([]float64{1, 30}, false),
	} {
		var labels []string
		for _, tick := range a.ticks {
			labels = append(labels, label(tick))
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestAnyFigureIsWellFormed(t *testing.T) {
	svg := Figure{Title: "a <b> & c", Panels: []Panel{
		{Title: "empty"},
		{LogX: true, Lines: []Line{{"one point", []Point{{0, 3}}}, {"two", []Point{{1, -1}, {2, 1e6}}}}},
	}}.SVG()
	var parsed struct {
		Text   []string   `xml:"text"`
		Circle []struct{} `xml:"circle"`
	}
	if err := xml.Unmarshal(svg, &parsed); err != nil || strings.Contains(string(svg), "NaN") || len(parsed.Circle) != 3 ||
		!slices.Contains(parsed.Text, "a <b> & c") || !slices.Contains(parsed.Text, "one point") {
		t.Errorf("%v in\n%s", err, svg)
	}
}
