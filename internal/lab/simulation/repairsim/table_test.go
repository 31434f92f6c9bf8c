package repairsim

import (
	"fmt"
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine/repair"
)

// BenchmarkPolicies prints the figures of docs/recovery.md. Run it with -benchtime 1x.
func BenchmarkPolicies(b *testing.B) {
	row := func(label string, config func(repair.Policy) Config) {
		fmt.Print("| ", label, " |")
		var results [repair.Off + 1]Result
		for _, policy := range []repair.Policy{repair.Off, repair.InTime, repair.Selective, repair.Always} {
			r, err := Run(config(policy))
			if err != nil {
				b.Fatal(err)
			}
			results[policy] = r
			fmt.Printf(" %d / %d / %d |", r.Damaged, r.LongRuns, r.ResentBytes/1000)
		}
		fmt.Printf(" %.0f%% |\n", 100-100*float64(results[repair.Selective].ResentBytes)/float64(results[repair.Always].ResentBytes))
	}
	const columns = " | off | in-time | selective | always | Saved |\n"
	fmt.Print("\nDamaged frames / long runs / kB resent\n| Loss, round trip, buffer", columns)
	for _, loss := range []float64{0.01, 0.05} {
		for _, c := range [][2]time.Duration{{30, 50}, {30, 250}, {150, 100}, {150, 500}, {450, 250}, {450, 1000}} {
			row(fmt.Sprintf("%.0f%%, %d ms, %d ms", 100*loss, c[0], c[1]), func(p repair.Policy) Config { return Lossy(p, loss, c[0]*ms, c[1]*ms) })
		}
	}
	row("20%, 30 ms, 1000 ms", func(p repair.Policy) Config { return Lossy(p, 0.2, 30*ms, 1000*ms) })
	row("5%, 30 ms, 250 ms, no index", func(p repair.Policy) Config {
		c := Lossy(p, 0.05, 30*ms, 250*ms)
		c.Foreign = true
		return c
	})
	fmt.Print("\n| Buffer in frames", columns)
	for _, frames := range []time.Duration{0, 7, 12, 14, 16} {
		row(fmt.Sprint(int(frames)), func(p repair.Policy) Config { return Paper(p, frames*PaperTraffic().Interval) })
	}
}
