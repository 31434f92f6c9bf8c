//go:build !race

package syncsim

import (
	"fmt"
	"testing"
	"time"
)

// Two days pass every wrap: sequence numbers many times, 90 kHz at 13.3 h and 48 kHz at 24.9 h.
func TestLongRunOf48HoursThroughEveryWrap(t *testing.T) {
	if testing.Short() {
		t.Skip("takes half a minute")
	}
	for _, ppm := range []float64{200, -200} {
		t.Run(fmt.Sprintf("sender %+v ppm, card %+v ppm", ppm, -ppm), func(t *testing.T) {
			t.Parallel()
			r := play(t, func(s *Scenario) {
				s.Duration, s.Settle, s.SampleEvery = 48*time.Hour, 30*second, time.Hour
				s.Sender.PPM, s.Sender.PacketLength, s.Sender.Wrap = ppm, 20*ms, true
				s.Card.PPM, s.Network.Jitter = -ppm, 5*ms
			})
			flawless(t, r, 100*time.Microsecond)
			atMost(t, "underruns", int(r.Status.Underruns), 0)
			atMost(t, "worst lip-sync", r.LipSync.Quantile(1), 500*time.Microsecond)
			atMost(t, "range of latency", r.Latency.Most-r.Latency.Least, ms)
			first, last := r.Series[0], r.Series[len(r.Series)-1]
			atMost(t, "growth of latency", last.Latency-first.Latency, 300*time.Microsecond)
			atMost(t, "growth of skew", last.LipSync-first.LipSync, 100*time.Microsecond)
		})
	}
}
