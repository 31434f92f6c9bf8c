package chart

import (
	"math"
	"slices"
	"strconv"
)

// axis maps values from low to high onto pixels.
type axis struct {
	low, high, from, to float64
	log                 bool
	ticks               []float64
}

// roundAxis takes in zero and all values, and ends on ticks.
func roundAxis(values []float64) axis {
	low, high := bounds(append(values, 0))
	step := roundStep((high - low) / 5)
	return linear(step*math.Floor(low/step+0.02), step*math.Ceil(high/step-0.02), step)
}

// tightAxis runs from the least value to the greatest. A logarithmic one needs them above zero.
func tightAxis(values []float64, log bool) axis {
	low, high := bounds(values)
	if !log || low <= 0 {
		return linear(low, high, roundStep((high-low)/10))
	}
	a := axis{low: low, high: high, log: true}
	for decade := math.Pow(10, math.Floor(math.Log10(low))); decade <= high; decade *= 10 {
		for _, factor := range []float64{1, 1.5, 2, 3, 5, 7} {
			if tick := factor * decade; tick >= low && tick <= high {
				a.ticks = append(a.ticks, tick)
			}
		}
	}
	return a
}

// bounds never returns an empty range.
func bounds(values []float64) (low, high float64) {
	if len(values) > 0 {
		low, high = slices.Min(values), slices.Max(values)
	}
	if high == low {
		high++
	}
	return low, high
}

func linear(low, high, step float64) axis {
	a := axis{low: low, high: high}
	for n := math.Ceil(low/step - 1e-9); n <= high/step+1e-9; n++ {
		a.ticks = append(a.ticks, n*step)
	}
	return a
}

// roundStep rounds up to 1, 2 or 5 times a power of ten.
func roundStep(least float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= least {
			return factor * decade
		}
	}
	return 10 * decade
}

func (a axis) between(from, to float64) axis {
	a.from, a.to = from, to
	return a
}

func (a axis) place(value float64) float64 {
	share := (value - a.low) / (a.high - a.low)
	if a.log {
		share = math.Log(value/a.low) / math.Log(a.high/a.low)
	}
	return a.from + share*(a.to-a.from)
}

func label(tick float64) string {
	if tick == 0 {
		return "0" // and not -0
	}
	return strconv.FormatFloat(tick, 'f', -1, 32)
}
