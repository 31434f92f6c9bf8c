package repair_test

import (
	"math"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// BenchmarkLossyLink streams a minute of 2 Mbit/s from `serve` to `play`, and
// judges the files that the player wrote. Run it with -benchtime 1x.
func BenchmarkLossyLink(b *testing.B) {
	const seconds, roundTrip = 60, 30 * ms
	program, clip := testkit.Playoutd(b), makeClip(b, seconds, "320x180", "2M")
	for _, c := range []struct {
		name, latency string
		loss, intact  float64
	}{{"loss=5%", "280ms", 0.05, 0.999}, {"loss=20%", "980ms", 0.2, 0.99}} {
		b.Run(c.name, func(b *testing.B) {
			h := newHop(b, roundTrip, 1)
			sender := h.serve(program, clip, []string{"--latency", c.latency})
			// A stream's very first and last packets have no neighbour to reveal their loss.
			time.Sleep(500 * ms)
			h.lose(c.loss, roundTrip)
			time.Sleep((seconds - 1) * time.Second)
			h.lose(0, roundTrip)
			sender.Wait()
			time.Sleep(1200 * ms)
			r := h.stop()
			intact, total, smeared := h.comparePictures(clip)
			gaps := toneBreaks(testkit.ReadWAV(b, h.path("out.wav")))
			forward, _ := h.proxy.Stats()

			b.ReportMetric(0, "ns/op")
			b.ReportMetric(100*float64(intact)/float64(total), "%intact")
			b.ReportMetric(float64(gaps), "audio-gaps")
			b.ReportMetric(r.Sync.LatencyMS+(roundTrip/2).Seconds()*1e3, "latency-ms")
			b.ReportMetric(100*float64(forward.Lost)/float64(forward.Sent), "%lost")
			b.Logf("%d of %d frames; video %+v; audio %+v", intact, total, r.Video.Network, r.Audio.Network)
			if float64(intact) < c.intact*float64(total) || smeared > 0 || gaps+int(r.Audio.Network.Lost) > 0 {
				b.Errorf("short of %v%% intact with no gap in the sound: %d gaps, %d pictures smeared", 100*c.intact, gaps, smeared)
			}
		})
	}
}

// toneBreaks counts the places where the tone's level dips or its wave jumps,
// leaving out its first and last 200 ms.
func toneBreaks(sound testkit.Sound) (breaks int) {
	level, period := sound.Tone(0).Level, sound.Rate/toneHz
	sample := func(i int) float64 { return float64(sound.Samples[i*sound.Channels]) }
	first, last := 0, len(sound.Samples)/sound.Channels-1
	for first < last && math.Abs(sample(first)) < level/2 {
		first++
	}
	for last > first && math.Abs(sample(last)) < level/2 {
		last--
	}
	whole := true
	for at := first + sound.Rate/5; at < last-sound.Rate/5; at += period {
		var peak, change float64
		for i := at; i < at+period; i++ {
			peak, change = max(peak, sample(i)), max(change, math.Abs(sample(i)-sample(i-period)))
		}
		was := whole
		if whole = peak > 0.8*level && change < 0.2*level; was && !whole {
			breaks++
		}
	}
	return breaks
}
