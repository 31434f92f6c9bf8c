// Package predict continues one channel of sound from its recent past. A linear
// predictor, fitted by Burg's method, carries on the waveform with no step; what
// it failed to predict in the last pitch period drives it, so that it does not die away.
package predict

import "math"

const (
	order      = 32
	maxFit     = 2048 // samples; bounds the work at high rates
	noiseFloor = 1e-5 // of the peak; keeps the fit well conditioned on exact signals
	headroom   = 1.05 // of the past's peak; above it the gain is eased down
	ceiling    = 2    // of the past's peak; a last resort, since clipping clicks
)

// Analyser holds the working memory that voices of one rate share.
type Analyser struct {
	// Past is the input of Fit: the latest 50 ms, oldest first.
	Past []float64

	rate                      int
	forward, backward, weight []float64
	coarse                    []float64
}

// NewAnalyser returns an analyser for a sample rate.
func NewAnalyser(rate int) *Analyser {
	past := max(rate/20, 8*order)
	fit := min(past, maxFit)
	a := &Analyser{
		Past: make([]float64, past), rate: rate, coarse: make([]float64, past),
		forward: make([]float64, fit), backward: make([]float64, fit), weight: make([]float64, fit),
	}
	for i := range a.weight { // a taper removes the bias in frequency of Burg's plain method
		x := math.Sin(math.Pi * (float64(i) + 0.5) / float64(fit))
		a.weight[i] = x * x
	}
	return a
}

// Voice is the continuation of one channel.
type Voice struct {
	coefficients             [order]float64     // for the oldest sample first
	recent                   [2 * order]float64 // a ring, stored twice over so that it reads straight
	oldest                   int
	excitation               []float64
	phase                    int
	peak                     float64
	gain, wantedGain, easing float64
}

// NewVoice returns a voice for Fit.
func (a *Analyser) NewVoice() Voice { return Voice{excitation: make([]float64, 1, len(a.Past))} }

// Fit makes v continue Past.
func (a *Analyser) Fit(v *Voice) {
	var peak float64
	for i, x := range a.Past {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			a.Past[i] = 0
		}
		peak = max(peak, math.Abs(a.Past[i]))
	}
	*v = Voice{excitation: v.excitation[:1], peak: peak, gain: 1, wantedGain: 1, easing: 2000 / float64(a.rate)}
	v.excitation[0] = 0
	if peak == 0 {
		return
	}
	a.burg(&v.coefficients, peak)
	v.excitation = v.excitation[:a.pitch()]
	for i := range v.excitation {
		at := len(a.Past) - len(v.excitation) + i
		v.excitation[i] = a.Past[at] - dot(v.coefficients[:], a.Past[at-order:])
	}
	copy(v.recent[:order], a.Past[len(a.Past)-order:])
	copy(v.recent[order:], v.recent[:order])
}

// Next returns the next sample, which never stays much above the past's peak.
func (v *Voice) Next() float32 {
	x := dot(v.coefficients[:], v.recent[v.oldest:]) + v.excitation[v.phase]
	if !(math.Abs(x) <= 1000*v.peak) { // rounding has made the filter unstable
		x, v.gain, v.wantedGain = 0, 0, 0
	}
	v.recent[v.oldest], v.recent[v.oldest+order] = x, x
	v.oldest = (v.oldest + 1) % order
	if v.phase++; v.phase == len(v.excitation) {
		v.phase = 0
	}
	if math.Abs(x)*v.wantedGain > headroom*v.peak {
		v.wantedGain = headroom * v.peak / math.Abs(x)
	}
	v.gain += v.easing * (v.wantedGain - v.gain)
	return float32(min(max(x*v.gain, -ceiling*v.peak), ceiling*v.peak))
}

// burg fits a predictor, which is stable because no reflection exceeds 1.
func (a *Analyser) burg(coefficients *[order]float64, peak float64) {
	f, b := a.forward, a.backward
	noise := uint32(1)
	for i, x := range a.Past[len(a.Past)-len(f):] {
		noise = noise*1664525 + 1013904223
		f[i] = x/peak + noiseFloor*float64(int32(noise))/math.MaxInt32
	}
	copy(b, f)
	polynomial := [order + 1]float64{1}
	for m := 1; m <= order; m++ {
		f, b = f[1:], b[:len(b)-1]
		var cross, power float64
		for i, w := range a.weight[m/2:][:len(f)] {
			cross += w * f[i] * b[i]
			power += w * (f[i]*f[i] + b[i]*b[i])
		}
		reflection := -2 * cross / (power + 1e-30)
		for i := range f {
			f[i], b[i] = f[i]+reflection*b[i], b[i]+reflection*f[i]
		}
		previous := polynomial
		for i := 1; i <= m; i++ {
			polynomial[i] += reflection * previous[m-i]
		}
	}
	for i := range coefficients {
		coefficients[i] = -polynomial[order-i]
	}
}

func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
