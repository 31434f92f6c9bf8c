package audio

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

type speaker int

const (
	frontLeft speaker = iota
	frontRight
	centre
	lowFrequency
	backLeft
	backRight
	backCentre
	sideLeft
	sideRight
	noSpeaker
)

// layouts holds FFmpeg's default for each channel count. More channels than
// these are taken as unrelated.
var layouts = [][]speaker{
	1: {centre},
	2: {frontLeft, frontRight},
	3: {frontLeft, frontRight, lowFrequency},
	4: {frontLeft, frontRight, centre, backCentre},
	5: {frontLeft, frontRight, centre, backLeft, backRight},
	6: {frontLeft, frontRight, centre, lowFrequency, backLeft, backRight},
	7: {frontLeft, frontRight, centre, lowFrequency, backCentre, sideLeft, sideRight},
	8: {frontLeft, frontRight, centre, lowFrequency, backLeft, backRight, sideLeft, sideRight},
}

// speakerNames are ALSA's.
var speakerNames = map[string]speaker{
	"FL": frontLeft, "FR": frontRight, "FC": centre, "LFE": lowFrequency, "RL": backLeft, "RR": backRight,
	"RC": backCentre, "SL": sideLeft, "SR": sideRight, "RLC": backLeft, "RRC": backRight,
}

// The usual maps, for a card that has none, by its channels.
var (
	alsaMaps = map[int]string{5: "FL FR RL RR FC", 6: "FL FR RL RR FC LFE", 8: "FL FR RL RR FC LFE SL SR"}
	hdmiMaps = map[int]string{6: "FL FR LFE FC RL RR", 8: "FL FR LFE FC RL RR RLC RRC"}
)

// cardLayout returns the speaker on each output of a card, or nil for FFmpeg's default.
func cardLayout(channels int, hdmi bool, names []string) (layout []speaker) {
	if len(names) != channels || !slices.Contains(names, "FL") || !slices.Contains(names, "FR") {
		if names = strings.Fields(alsaMaps[channels]); hdmi {
			names = strings.Fields(hdmiMaps[channels])
		}
	}
	for _, name := range names {
		if slices.Contains(names, "RLC") { // HDMI's rear pair is then the one at the sides
			name = cmp.Or(map[string]string{"RL": "SL", "RR": "SR"}[name], name)
		}
		s, known := speakerNames[name]
		if !known {
			s = noSpeaker
		}
		layout = append(layout, s)
	}
	return layout
}

// standIn is a set of speakers that play for a missing one, and the gain of each.
type standIn struct {
	speakers []speaker
	gain     float32
}

const halfPower = math.Sqrt2 / 2

// standIns has the best first. Low-frequency effects have none, as is usual in a downmix.
var standIns = map[speaker][]standIn{
	centre:     {{[]speaker{frontLeft, frontRight}, halfPower}},
	backLeft:   {{[]speaker{sideLeft}, 1}, {[]speaker{frontLeft}, halfPower}},
	backRight:  {{[]speaker{sideRight}, 1}, {[]speaker{frontRight}, halfPower}},
	sideLeft:   {{[]speaker{backLeft}, 1}, {[]speaker{frontLeft}, halfPower}},
	sideRight:  {{[]speaker{backRight}, 1}, {[]speaker{frontRight}, halfPower}},
	backCentre: {{[]speaker{backLeft, backRight}, halfPower}, {[]speaker{frontLeft, frontRight}, 0.5}},
}

// defaultRoutes returns a mix in which no output can exceed full scale. speakers may be nil.
func defaultRoutes(in, out int, speakers []speaker) (routes []route) {
	switch {
	case in == 1:
		return []route{{0, 0, 1}, {0, 1, 1}}[:min(out, 2)]
	case out == 1:
		routes = defaultRoutes(in, 2, nil)
		for i := range routes {
			routes[i].to = 0
		}
	case max(in, out) >= len(layouts):
		for from := range in {
			routes = append(routes, route{from, from % out, 1})
		}
	default:
		if speakers == nil {
			speakers = layouts[out]
		}
		for from, s := range layouts[in] {
			routes = append(routes, place(from, s, speakers)...)
		}
	}
	sums := make([]float32, out)
	for _, r := range routes {
		sums[r.to] += r.gain
	}
	for i := range routes {
		routes[i].gain /= max(slices.Max(sums), 1)
	}
	return routes
}

// place routes an input channel to its own speaker, or else to the best stand-in.
func place(from int, s speaker, layout []speaker) (routes []route) {
	for _, option := range append([]standIn{{[]speaker{s}, 1}}, standIns[s]...) {
		if !slices.ContainsFunc(option.speakers, func(s speaker) bool { return !slices.Contains(layout, s) }) {
			for _, to := range option.speakers {
				routes = append(routes, route{from, slices.Index(layout, to), option.gain})
			}
			break
		}
	}
	return routes
}
