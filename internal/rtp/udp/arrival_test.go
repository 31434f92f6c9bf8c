package udp

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
)

// BenchmarkArrival measures how long after its send began a datagram on loopback
// is said to have arrived, and how long after that it reached its handler.
func BenchmarkArrival(b *testing.B) {
	in, out := listen(b), listen(b)
	arrivals := make(chan [2]time.Duration)
	var poller Poller
	poller.Add(in, func(d *Datagram) { arrivals <- [2]time.Duration{d.Arrived.Sub(0), monotime.Now().Sub(0)} })
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	go func() { _ = poller.Run(ctx, 0, nil) }()

	var stamped, handled []time.Duration
	for to, data := in.Local(), make([]byte, 1400); b.Loop(); time.Sleep(time.Millisecond) {
		sent := monotime.Now().Sub(0)
		out.Send(data, to)
		times := <-arrivals
		stamped, handled = append(stamped, times[0]-sent), append(handled, times[1]-sent)
	}
	for name, delays := range map[string][]time.Duration{"stamped": stamped, "handled": handled} {
		slices.Sort(delays)
		b.ReportMetric(float64(delays[len(delays)/2])/1e3, name+"-p50-µs")
		b.ReportMetric(float64(delays[len(delays)*99/100])/1e3, name+"-p99-µs")
	}
}
