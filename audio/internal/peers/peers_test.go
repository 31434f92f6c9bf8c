//go:build peers

package peers

import (
	"fmt"
	"math"
	"testing"

	"github.com/playoutd/playoutd/audio"
)

const (
	outRate = 48000
	block   = 240 // input frames: about 5 ms
	drift   = 1.0003
)

func ours(inRate int) Converter {
	r := audio.NewResampler(2, inRate, outRate)
	waiting := make([]float32, 0, 4*block) // the peers take any amount of input, so buffer for them here
	return func(step float64, in, out []float32) int {
		r.SetStep(step)
		waiting = append(waiting, in...)
		frames := int(float64(len(waiting)/2) / step)
		for 2*r.Need(frames) > len(waiting) {
			frames--
		}
		used := 2 * r.Need(frames)
		r.Process(waiting[:used], out[:2*frames])
		waiting = waiting[:copy(waiting, waiting[used:])]
		return frames
	}
}

// BenchmarkStereo gives the time for an output frame while the step changes with
// every block. At a steady step, it also gives the noise beside the worst of
// several full-scale tones, and the gain at 20 kHz.
func BenchmarkStereo(b *testing.B) {
	for _, inRate := range []int{48000, 44100} {
		step := drift * float64(inRate) / outRate
		for _, peer := range []struct {
			name string
			open func() Converter
		}{
			{"playoutd", func() Converter { return ours(inRate) }},
			{"soxr-vr", func() Converter { return Soxr(1.01 * step) }},
			{"samplerate-medium", SamplerateMedium},
			{"samplerate-best", SamplerateBest},
		} {
			b.Run(fmt.Sprint(inRate, "/", peer.name), func(b *testing.B) {
				convert, in, out, frames := peer.open(), tone(0.1, block), make([]float32, 4*block), 0
				for i := 0; b.Loop(); i++ {
					frames += convert(step+1e-6*float64(i%7), in, out)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(b.Elapsed())/float64(frames), "ns/frame")
				worst := math.Inf(-1)
				var noise, gain float64
				for _, hz := range []float64{997, 10000, 15000, 20000} {
					noise, gain = quality(peer.open(), 2*math.Pi*hz/float64(inRate), step)
					worst = max(worst, noise)
				}
				b.ReportMetric(worst, "dB-noise")
				b.ReportMetric(gain, "dB-at-20kHz")
			})
		}
	}
}

func tone(radians float64, frames int) []float32 {
	samples := make([]float32, 2*frames)
	for i := range samples {
		samples[i] = float32(math.Sin(radians * float64(i/2)))
	}
	return samples
}

// quality fits a sine to a converted tone, and returns what is left and the sine's level, in dB.
func quality(convert Converter, radians, step float64) (noise, gain float64) {
	var all []float32
	for in, out := tone(radians, 40*block), make([]float32, 4*block); len(in) > 0; in = in[2*block:] {
		all = append(all, out[:2*convert(step, in[:2*block], out)]...)
	}
	const frames = 1024 // few enough that a peer's rounding of the step does not count as noise
	all = all[len(all)-2*frames:]
	var ss, cc, sc, xs, xc, xx float64
	for i := range frames {
		s, c := math.Sincos(radians * step * float64(i))
		x := float64(all[2*i])
		ss, cc, sc, xs, xc, xx = ss+s*s, cc+c*c, sc+s*c, xs+x*s, xc+x*c, xx+x*x
	}
	sine, cosine := (xs*cc-xc*sc)/(ss*cc-sc*sc), (xc*ss-xs*sc)/(ss*cc-sc*sc)
	return 10 * math.Log10(2*(xx-sine*xs-cosine*xc)/frames), 20 * math.Log10(math.Hypot(sine, cosine))
}
