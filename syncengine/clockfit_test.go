package syncengine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const ms = time.Millisecond

// seeded runs a property on inputs that are the same at every run.
func seeded(t *testing.T, runs int, property func(*rapid.T)) {
	t.Helper()
	random := rand.NewChaCha8([32]byte{})
	input := make([]byte, 1<<16)
	for range runs {
		_, _ = random.Read(input)
		t.Run("", func(t *testing.T) { rapid.MakeFuzz(property)(t, input) })
	}
}

func TestClockFitFindsRateAndOffsetUnderAnyQueueing(t *testing.T) {
	seeded(t, 60, func(t *rapid.T) {
		ppm := rapid.Float64Range(-1000, 1000).Draw(t, "ppm")
		jitter := time.Duration(rapid.IntRange(1, 20000).Draw(t, "jitter")) * time.Microsecond
		step := time.Duration(rapid.SampledFrom([]int{0, -40, 40}).Draw(t, "path step")) * ms
		stepAt := MediaTime(rapid.SampledFrom([]time.Duration{100 * ms, 2 * time.Second, 30 * time.Second}).Draw(t, "when"))
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))

		fit, truth := newClockFit(500*ms, 2*ms), line{rate: 1 + ppm/1e6}
		var media MediaTime
		for ; media < MediaTime(time.Minute); media = media.Add(5 * ms) {
			if media == stepAt {
				truth.at = truth.at.Add(step)
			}
			fit.observe(media, truth.timeOf(media).Add(scale(jitter, random.ExpFloat64()/2)))
		}
		if off := fit.ppm() - ppm; math.Abs(off) > 5 {
			t.Errorf("the rate is off by %.1f ppm", off)
		}
		if off := fit.timeOf(media).Sub(truth.timeOf(media)); off.Abs() > 150*time.Microsecond {
			t.Errorf("the offset is off by %v", off)
		}
	})
}

func TestTimelineRunsOnThroughWrapsAtAnyRate(t *testing.T) {
	seeded(t, 40, func(t *rapid.T) {
		rate := rapid.SampledFrom([]int{8000, 44100, 48000, 90000}).Draw(t, "rate")
		first := rapid.Uint32().Draw(t, "first timestamp")
		var line timeline
		line.open(rate, soundJump)
		for seconds := int64(0); seconds*int64(rate) < 3<<32; seconds += 600 {
			now := Time(seconds * 1e9)
			media, settled := line.place(first+uint32(seconds*int64(rate)), 0, now)
			if !settled || media.Sub(MediaTime(now)).Abs() > time.Microsecond {
				t.Fatalf("second %d lies at %v", seconds, time.Duration(media))
			}
		}
	})
}

// The worked example of Seo, Chi and Jung: with reports at 60 (8 kHz) and 4000
// (90 kHz), picture 6000 goes with sound 237.78.
func TestSenderReportsTiePictureToSound(t *testing.T) {
	e := newEngine(t, nil)
	e.Open(Clocks{Audio: 8000, Video: 90000})
	e.AdmitSound(0, Arrival{Timestamp: 0}, 160)
	e.AdmitPicture(0, Arrival{Timestamp: 3000}, 0, false)
	e.SenderReport(Audio, 77<<32, 60, 0)
	e.SenderReport(Video, 77<<32, 4000, 0)
	e.Tick(0)
	sound := e.toReference(Video, e.timeline(Video).peek(6000)).Sub(e.timeline(Audio).peek(0))
	if got := sound.Seconds() * 8000; math.Abs(got-237.78) > 0.01 || e.Status(0).Origin != SenderReports {
		t.Errorf("it goes with %.2f, by %s", got, e.Status(0).Origin)
	}
}

func TestNthSmallestAgreesWithSorting(t *testing.T) {
	dice := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		values := make([]time.Duration, 1+dice.IntN(40))
		for i := range values {
			values[i] = time.Duration(dice.IntN(25))
		}
		sorted, n := slices.Sorted(slices.Values(values)), dice.IntN(len(values))
		if got := nthSmallest(values, n); got != sorted[n] {
			t.Fatalf("place %d of %v is not %v", n, sorted, got)
		}
	}
}
