package resample

import "math"

const (
	attenuation = 114 // dB in the stop band
	fullPhases  = 384 // keeps the error of interpolating between phases near -115 dB
	tapMultiple = 8   // what the kernels take at a time
)

// filter is a Kaiser-windowed sinc, sampled at phases+1 offsets from 0 to 1 frame.
type filter struct {
	taps, phases int
	table        []float32 // a row of taps for each offset
}

// centre is the tap on which an output frame lies at offset 0.
func (f filter) centre() int { return f.taps/2 - 1 }

// bands returns the edges of the pass band and the stop band in hertz.
func bands(inRate, outRate int) (pass, stop float64) {
	const audible, stray = 20000, 0.99 // the step may stray by 1%
	low := float64(min(inRate, outRate))
	if low < 44100 {
		return 0.42 * low, stray * low / 2
	}
	// What lies between the edges folds back above the pass band, where nobody hears it.
	pass = max(audible, 0.4*low)
	return pass, stray * (low - pass)
}

func design(inRate, outRate int) filter {
	pass, stop := bands(inRate, outRate)
	width, cutoff := (stop-pass)/float64(inRate), (stop+pass)/float64(inRate)
	f := filter{
		taps:   tapMultiple * int(math.Ceil((attenuation-7.95)/(14.36*width)/tapMultiple)),
		phases: int(math.Ceil(fullPhases * min(1, float64(outRate)/float64(inRate)))),
	}
	const beta = 0.1102 * (attenuation - 8.7)
	scale := cutoff / bessel0(beta)
	f.table = make([]float32, (f.phases+1)*f.taps)
	for i := range f.table {
		t := float64(i%f.taps-f.centre()) - float64(i/f.taps)/float64(f.phases)
		edge := 2 * t / float64(f.taps)
		f.table[i] = float32(scale * sinc(cutoff*t) * bessel0(beta*math.Sqrt(max(0, 1-edge*edge))))
	}
	return f
}

func sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x)
}

// bessel0 is the modified Bessel function of the first kind and order zero.
func bessel0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
