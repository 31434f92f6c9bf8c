package layersim

import (
	"fmt"
	"testing"
)

// BenchmarkSeeds runs each variant with 30 seeds, and lists the runs that miss a target.
func BenchmarkSeeds(b *testing.B) {
	const seeds = 30
	missed := 0
	for name, c := range variants() {
		for c.Seed = range seeds {
			if miss := missedTarget(run(b, c), 1); miss != "" {
				missed++
				fmt.Printf("%s, seed %d: %s\n", name, c.Seed, miss)
			}
		}
	}
	fmt.Printf("%d of %d runs miss a target.\n", missed, seeds*len(variants()))
}
