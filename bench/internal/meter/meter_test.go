package meter

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func channel(l16 []byte, which int) (samples []float64) {
	for i := 2 * which; i < len(l16); i += 4 {
		samples = append(samples, float64(int16(binary.BigEndian.Uint16(l16[i:])))/fullScale)
	}
	return samples
}

func TestTheVernierNamesEveryPositionAndRefusesASplice(t *testing.T) {
	right := channel(makeSound(), 1)
	for start := 0; start+2*vernierWindow < len(right); start += 4099 {
		want := float64(start+vernierWindow/2) / sampleRate
		if got, ok := readVernier(right[start:]); !ok || math.Abs(unloop(got, want+0.1)-want) > 1e-7 {
			t.Fatalf("at %v it read %v, %v", want, got, ok)
		}
		spliced := slices.Concat(right[start:][:vernierWindow/2], right[start+vernierWindow+7:][:vernierWindow/2])
		if got, ok := readVernier(spliced); ok {
			t.Fatalf("at %v it read %v from a splice", want, got)
		}
	}
}

func TestTheEarHearsOneDroppedSampleAndAGap(t *testing.T) {
	left := channel(makeSound(), 0)
	listen := func(samples []float64) (e ear) {
		for block := range 20 {
			e.judgeTone(samples[block*blockFrames:][:blockFrames])
		}
		return e
	}
	if e := listen(left); e.clicks != 0 || e.silentMS != 0 || math.Abs(Quantile(e.snr, 0.5)-92) > 0.5 {
		t.Errorf("the untouched tone has %d clicks, %d ms of silence and %.1f dB", e.clicks, e.silentMS, Quantile(e.snr, 0.5))
	}
	damaged := slices.Concat(left[:4815], left[4816:])
	clear(damaged[24000:24480])
	if e := listen(damaged); e.clicks != 2 || e.silentMS != 10 {
		t.Errorf("%d clicks and %d ms of silence, want 2 and 10", e.clicks, e.silentMS)
	}
}

func TestFiguresOfAKnownSkew(t *testing.T) {
	var e ear
	var seen []reading
	for n := range 300 {
		position := float64(n) / frameRate
		if e.heard = append(e.heard, reading{position + 0.2, position}); n != 100 {
			seen = append(seen, reading{position + 0.207, position})
		}
	}
	f := Figures{}
	f.judgeOutput(&Scenario{Counted: Span{0.2, 10.2}}, &e, seen)
	for name, want := range (Figures{"lipsync_median_ms": 7, "lipsync_p95_ms": 7, "latency_ms": 200, "latency_creep_ms": 0, "frames_missed": 1}) {
		if got, ok := f[name]; !ok || math.Abs(got-want) > 1e-6 {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}

func TestItHearsAndSeesAPlayer(t *testing.T) {
	s := Scenario{Counted: Span{2, 6}, Clip: Clip{Width: 192, Height: 96, BFrames: 2}, Boards: []Board{{}}}
	f, err := Run(t.Context(), s, testkit.Playoutd(t)+" play {sdp} --video x11 --latency 1s --audio-offset 300ms", t.TempDir())
	testkit.Must(t, err)
	if math.Abs(f["lipsync_median_ms"]+300) > 100 || math.Abs(f["latency_ms"]-1300) > 200 || f["memory_mb"] < 10 {
		t.Errorf("with 1 s of latency and the sound 300 ms later, it measured %v", f)
	}
}
