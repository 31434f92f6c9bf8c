package predict

import "math"

// searchRate is about the rate at which all lags are tried.
const searchRate = 8000

// pitch returns the lag at which Past best repeats, from a tenth to a half of its length.
func (a *Analyser) pitch() int {
	factor := max(a.rate/searchRate, 1)
	coarse := a.coarse[:len(a.Past)/factor]
	clear(coarse)
	for i, x := range a.Past[len(a.Past)%factor:] {
		coarse[i/factor] += x
	}
	lag := factor * bestLag(coarse, len(coarse)/10, len(coarse)/2)
	return bestLag(a.Past, lag-factor+1, lag+factor-1)
}

// bestLag returns the lag in a range that best matches the last third of x.
func bestLag(x []float64, from, to int) int {
	start := len(x) - len(x)/3
	best, bestScore := from, math.Inf(-1)
	for lag := from; lag <= to; lag++ {
		earlier := x[start-lag : len(x)-lag]
		if score := dot(x[start:], earlier) / math.Sqrt(dot(earlier, earlier)+1e-30); score > bestScore {
			best, bestScore = lag, score
		}
	}
	return best
}
