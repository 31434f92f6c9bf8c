package resample

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// errorOf resamples a full-scale tone in blocks whose step wanders by stray, and
// returns in dB how far the result is from gain times the tone at the instants
// that Lag names. That counts ripple, noise, aliasing and timing alike.
func errorOf(inRate, outRate int, hz, gain, stray float64) float64 {
	const block = 200
	r, random := New(1, inRate, outRate), rand.New(rand.NewPCG(1, 2))
	tone := func(frame float64) float64 { return math.Sin(2*math.Pi*hz*frame/float64(inRate) + 1) }
	var consumed, count int
	var power float64
	for out := make([]float32, block); count < 5*block; {
		step := r.nominal * (1 + stray*(2*random.Float64()-1))
		r.SetStep(step)
		first, settled := float64(consumed)-r.Lag(), consumed > r.filter.taps
		in := make([]float32, r.Need(block))
		for i := range in {
			in[i] = float32(tone(float64(consumed + i)))
		}
		consumed += len(in)
		r.Process(in, out)
		for i := 0; settled && i < block; i++ {
			off := float64(out[i]) - gain*tone(first+float64(i)*step)
			power, count = power+off*off, count+1
		}
	}
	return 10 * math.Log10(2*power/float64(count))
}

func TestNoiseAndAliasingStayUnder100dB(t *testing.T) {
	for _, rates := range [][2]int{
		{48000, 48000}, {44100, 48000}, {48000, 44100}, {44100, 44100}, {8000, 48000}, {32000, 48000},
		{96000, 48000}, {192000, 44100}, {192000, 192000}, {8000, 192000}, {48000, 8000}, {192000, 8000},
	} {
		in, out := rates[0], rates[1]
		t.Run(fmt.Sprint(in, "to", out), func(t *testing.T) {
			t.Parallel()
			worst, top := math.Inf(-1), min(20000, 0.46*float64(min(in, out)))
			if min(in, out) < 44100 {
				top = 0.42 * float64(min(in, out))
			}
			for _, hz := range []float64{20, 997, 0.3 * top, 0.6 * top, 0.9 * top, 0.97 * top, top} {
				worst = max(worst, errorOf(in, out, hz, 1, 0.01))
			}
			// Whatever would fold back to 20 kHz or below must vanish.
			for hz := max(float64(out)/2, float64(out-20000)); hz < float64(in)/2; hz *= 1.17 {
				worst = max(worst, errorOf(in, out, hz, 0, 0.01))
			}
			t.Logf("worst error %.1f dB", worst)
			if !(worst < -100) {
				t.Fail()
			}
		})
	}
}

func TestKernelsAgreeAtEveryStepAndChannelCount(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range [][3]int{{1, 8000, 48000}, {2, 48000, 48000}, {3, 44100, 48000}, {16, 96000, 48000}, {2, 192000, 8000}} {
		channels := c[0]
		fast, portable := New(c[0], c[1], c[2]), New(c[0], c[1], c[2])
		portable.kernel = portableKernel
		for i, stretch := range []float64{1, 10, 0.1, 1.0003, 1e9, 0, -1, math.NaN(), math.Inf(1), 0.99} {
			frames := []int{1, maxBlock, 7, 0, 33}[i%5]
			fast.SetStep(stretch * fast.nominal)
			portable.SetStep(stretch * fast.nominal)
			in := make([]float32, channels*fast.Need(frames))
			for i := range in {
				in[i] = 2*random.Float32() - 1
			}
			got, want := make([]float32, channels*frames), make([]float32, channels*frames)
			fast.Process(in, got)
			portable.Process(in, want)
			for i := range got {
				if !(math.Abs(float64(got[i]-want[i])) < 2e-6) {
					t.Fatalf("%v at %v times nominal: sample %d is %v, and %v from the portable kernel", c, stretch, i, got[i], want[i])
				}
			}
		}
	}
}

func TestLagHoldsFarFromTheNominalStep(t *testing.T) {
	for _, step := range []float64{0.1, 0.5, 3, 10} {
		r, out := New(2, 48000, 48000), make([]float32, 2*100)
		r.SetStep(step)
		for consumed := 0; consumed < 2000; {
			first, in := float64(consumed)-r.Lag(), make([]float32, 2*r.Need(100))
			for i := 0; i < len(in); i, consumed = i+2, consumed+1 {
				in[i], in[i+1] = float32(consumed), -1 // a ramp reads back as the position
			}
			r.Process(in, out)
			if first > 100 && (math.Abs(float64(out[0])-first) > 0.02 || math.Abs(float64(out[1])+1) > 1e-4) {
				t.Fatalf("step %v: the frame at %v is %v", step, first, out[:2])
			}
		}
	}
}

func TestResetForgetsTheInput(t *testing.T) {
	r, out := New(1, 48000, 48000), make([]float32, 100)
	lag, in := r.Lag(), make([]float32, r.Need(100))
	in[99] = 1
	r.Process(in, out)
	r.Reset()
	if r.Lag() != lag {
		t.Errorf("lag %v, and %v when new", r.Lag(), lag)
	}
	r.Process(nil, out)
	for _, x := range out {
		if x != 0 {
			t.Fatal("sound from before the reset")
		}
	}
}

func BenchmarkKernel(b *testing.B) {
	for name, k := range map[string]kernel{"fastest": fastestKernel(), "portable": portableKernel} {
		b.Run(name, func(b *testing.B) {
			r, in, out := New(2, 48000, 48000), make([]float32, 2*256), make([]float32, 2*240)
			r.kernel = k
			r.SetStep(1.0003)
			for b.Loop() {
				r.Process(in[:2*r.Need(240)], out)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(240*b.N), "ns/frame")
		})
	}
}
