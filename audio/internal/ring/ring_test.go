package ring

import (
	"math"
	"slices"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine"
)

// At this rate a ring holds 4000 frames and a fade takes 40.
const rate, fade = 8000, 40

func newMono(t *testing.T) *Ring {
	file, err := NewFile()
	testkit.Must(t, err)
	defer file.Close()
	r, err := Create(file, rate, 1)
	testkit.Must(t, err)
	return r
}

func level(x float32, frames int) []float32 { return slices.Repeat([]float32{x}, frames) }

func drain(r *Ring, frames int) []float32 {
	out := make([]float32, frames)
	r.Drain(out, syncengine.Time(r.Taken()))
	return out
}

func checkSmooth(t *testing.T, out []float32, most float64) {
	t.Helper()
	for i := 1; i < len(out); i++ {
		if math.Abs(float64(out[i]-out[i-1])) > most {
			t.Fatalf("a step from %v to %v at frame %d", out[i-1], out[i], i)
		}
	}
}

func TestFramesKeepTheirPlaceThroughLapsAndLateOrLongWrites(t *testing.T) {
	r, count := newMono(t), make([]float32, 30000)
	for i := range count {
		count[i] = float32(i)
	}
	for at := 0; at < 20000; at += 777 {
		from := max(at-100, 0)
		r.WriteAt(syncengine.Samples(from), count[from:from+5000])
		if got := drain(r, 777); at > 0 && !slices.Equal(got, count[at:at+777]) {
			t.Fatalf("wrong frames from %d", at)
		}
	}
	if r.Underruns() != 0 {
		t.Error("counted an underrun")
	}
}

func TestUnderrunsAndGapsFadeAndPlayNothingStale(t *testing.T) {
	r := newMono(t)
	r.WriteAt(0, level(1, 4000))
	out := drain(r, 4500)
	r.WriteAt(4600, level(-1, 400))
	r.WriteAt(5010, level(1, 90)) // a gap shorter than a fade
	r.WriteAt(5500, level(1, 500))
	out = append(out, drain(r, 1400)...)
	checkSmooth(t, out, 3.0/fade)
	if !slices.Equal(out[4000+fade:4600], level(0, 600-fade)) || !slices.Equal(out[5100+fade:5500], level(0, 400-fade)) {
		t.Error("sound in a gap")
	}
	if out[3999] != 1 || out[4600+fade] != -1 || out[5500+fade] != 1 || r.Underruns() != 1 {
		t.Errorf("sound is missing, or %d underruns are not 1", r.Underruns())
	}
}

func TestGainIsRampedButStartsAsSet(t *testing.T) {
	r := newMono(t)
	r.SetGain(0)
	r.WriteAt(0, level(1, 4000))
	out := drain(r, 100)
	if slices.Max(out) != 0 {
		t.Error("sound while muted")
	}
	for _, gain := range []float32{1, 0.25, 0} {
		r.SetGain(gain)
		if out = append(out, drain(r, 200)...); out[len(out)-1] != gain {
			t.Errorf("gain %v gave %v", gain, out[len(out)-1])
		}
	}
	checkSmooth(t, out, 0.007)
}

func TestSlipSurvivesAFullQueue(t *testing.T) {
	r := newMono(t)
	for range 300 {
		drain(r, 10)
	}
	r.Slip()
	drain(r, 10)
	for i := range 256 {
		if p, _ := r.NextPosition(); p != (Position{syncengine.Samples(10 * i), syncengine.Time(10 * i), false}) {
			t.Fatalf("position %d is %v", i, p)
		}
	}
	drain(r, 10)
	if p, _ := r.NextPosition(); p != (Position{3010, 3010, true}) {
		t.Errorf("got %v", p)
	}
	if _, more := r.NextPosition(); more {
		t.Error("a position too many")
	}
}

func TestWildSamplesAreRoundedClippedOrSilenced(t *testing.T) {
	const bit = 1.0 / 32768
	r := newMono(t)
	r.WriteAt(0, append(level(0, fade), 0.49*bit, 0.51*bit, -0.49*bit, -0.51*bit, 1, -1, 1e30, -7, float32(math.NaN()), float32(math.Inf(1))))
	got := make([]int16, 10)
	Quantise(got, drain(r, fade+10)[fade:])
	if want := []int16{0, 1, 0, -1, 32767, -32768, 32767, -32768, 0, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
