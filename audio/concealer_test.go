package audio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// tones returns a mono sum of sines with peak 0.5 at most, rounded to 16 bits.
func tones(rate, frames int, hz ...float64) []float32 {
	samples := make([]float32, frames)
	for i := range samples {
		var x float64
		for _, f := range hz {
			x += math.Sin(2*math.Pi*f*float64(i)/float64(rate)) / float64(2*len(hz))
		}
		samples[i] = float32(math.Round(x*32768) / 32768)
	}
	return samples
}

func peak(samples []float32) (most float64) {
	for _, x := range samples {
		most = max(most, math.Abs(float64(x)))
	}
	return most
}

func distance(a, b []float32) (most float64) {
	for i := range a {
		most = max(most, math.Abs(float64(a[i]-b[i])))
	}
	return most
}

func TestConcealerContinuesTonesInPhase(t *testing.T) {
	for _, c := range []struct {
		rate int
		hz   []float64
	}{
		{48000, []float64{997}}, {48000, []float64{61}}, {48000, []float64{15013}}, {8000, []float64{440}},
		{192000, []float64{997}}, {44100, []float64{440, 1234, 5555}}, {48000, []float64{110, 220, 330, 440, 550}},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			ms := c.rate / 1000
			for _, lost := range []int{100 * ms, 103*ms + 7, 111*ms + 3} {
				want, concealer := tones(c.rate, 300*ms, c.hz...), NewConcealer(1, c.rate)
				got := slices.Clone(want)
				concealer.Pass(got[:lost])
				concealer.Conceal(got[lost : lost+7*ms])
				concealer.Conceal(got[lost+7*ms : lost+60*ms])
				concealer.Pass(got[lost+60*ms : lost+62*ms]) // lost again in mid-fade
				concealer.Conceal(got[lost+62*ms : lost+70*ms])
				concealer.Pass(got[lost+70*ms:])
				if off := distance(got[6*ms:], want[6*ms:]); off > 0.01+0.02*float64(len(c.hz)-1) {
					t.Errorf("off by %.4f", off)
				}
				if !slices.Equal(got[6*ms:lost], want[6*ms:lost]) || !slices.Equal(got[lost+76*ms:], want[lost+76*ms:]) {
					t.Error("real sound was changed")
				}
			}
		})
	}
}

func TestConcealerNeverClicks(t *testing.T) {
	const ms = 48
	tone, random := tones(48000, 48000, 997), rand.New(rand.NewPCG(1, 1))
	c, out := NewConcealer(1, 48000), []float32{0, 0}
	extend := func(frames int) []float32 {
		out = append(out, make([]float32, frames)...)
		return out[len(out)-frames:]
	}
	for range 200 {
		block := extend(1 + random.IntN(60*ms))
		copy(block, tone[random.IntN(40000):])
		c.Splice()
		c.Pass(block)
		switch random.IntN(4) {
		case 0:
			c.Conceal(extend(random.IntN(30 * ms)))
		case 1:
			if c.Conceal(extend(160 * ms)); peak(out[len(out)-10*ms:]) != 0 {
				t.Fatal("sound 150 ms into a gap")
			}
		case 2:
			c.FadeOut(extend(2 * ms))
			if c.Conceal(extend(4 * ms)); peak(out[len(out)-ms:]) != 0 {
				t.Fatal("sound 5 ms into a fade")
			}
		}
	}
	// Each sample of a sine follows from the two before it.
	k := float32(2 * math.Cos(2*math.Pi*997/48000))
	for i := 2; i < len(out); i++ {
		if step := out[i] - k*out[i-1] + out[i-2]; math.Abs(float64(step)) > 0.005 {
			t.Fatalf("a step of %v at frame %d", step, i)
		}
	}
}

func TestConcealerIsStableOnAnyInput(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for name, signal := range map[string]func(i float64) float64{
		"noise":    func(float64) float64 { return 2*random.Float64() - 1 },
		"constant": func(float64) float64 { return 1 },
		"nyquist":  func(i float64) float64 { return math.Cos(math.Pi * i) },
		"square":   func(i float64) float64 { return math.Copysign(1, math.Sin(i/50)) },
		"chirp":    func(i float64) float64 { return math.Sin(i * i / 1e5) },
		"swelling": func(i float64) float64 { return math.Sin(i/9) * math.Exp((i-4800)/100) },
		"last":     func(i float64) float64 { return max(i-4798, 0) },
		"broken":   func(i float64) float64 { return []float64{math.NaN(), 1, math.Inf(-1)}[int(i)%3] },
	} {
		c, in, out := NewConcealer(3, 48000), make([]float32, 3*4800), make([]float32, 3*7200)
		for i := range 4800 {
			in[3*i+1] = float32(signal(float64(i)))
		}
		c.Pass(in)
		c.Conceal(out)
		if most := peak(out); !(most > 0 && most <= 2 && peak(out[3*2400:]) < 1.26) {
			t.Errorf("%s: peak %v", name, most)
		}
		for i, x := range out {
			if i%3 != 1 && x != 0 {
				t.Fatalf("%s: sound in a silent channel", name)
			}
		}
	}
}

// BenchmarkConceal is the cost of a lost 5 ms of 48 kHz stereo, and of the recovery.
func BenchmarkConceal(b *testing.B) {
	c, sound, block := NewConcealer(2, 48000), tones(48000, 4800, 997), make([]float32, 480)
	c.Pass(sound)
	for b.Loop() {
		c.Conceal(block)
		copy(block, sound[480:])
		c.Pass(block)
	}
}
