package audio

import (
	"math"
	"slices"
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

// alsaOutputs holds the output of a card for each speaker of a layout, where they differ.
var alsaOutputs = map[int][]int{
	5: {0, 1, 4, 2, 3},
	6: {0, 1, 4, 5, 2, 3},
	8: {0, 1, 4, 5, 2, 3, 6, 7},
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

// defaultRoutes returns a mix in which no output can exceed full scale.
func defaultRoutes(in, out int) (routes []route) {
	switch {
	case in == 1:
		return []route{{0, 0, 1}, {0, 1, 1}}[:min(out, 2)]
	case out == 1:
		routes = defaultRoutes(in, 2)
		for i := range routes {
			routes[i].to = 0
		}
	case max(in, out) >= len(layouts):
		for from := range in {
			routes = append(routes, route{from, from % out, 1})
		}
	default:
		for from, s := range layouts[in] {
			routes = append(routes, place(from, s, layouts[out])...)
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
		if slices.Contains(layout, option.speakers[0]) { // speakers come in pairs
			for _, to := range option.speakers {
				routes = append(routes, route{from, slices.Index(layout, to), option.gain})
			}
			break
		}
	}
	return routes
}
