package decoder

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSamplesComeOutInOrderAsTheRingWidensAndTheLayoutChanges(t *testing.T) {
	var b sampleBuffer
	random, scratch := rand.New(rand.NewPCG(1, 1)), make([]float32, 64)
	var held []float32 // each sample's fraction gives its channels
	for n := range 5000 {
		if b.reserve(3000 + n/2500*1000); len(held) < n/2 && random.IntN(3) > 0 {
			channels := 1 + n/100%6
			unit := slices.Repeat([]float32{float32(n) + float32(channels)/8}, channels*(1+random.IntN(20)))
			b.push(unit, channels, true)
			held = append(held, unit...)
		} else if len(held) > 0 {
			samples, taken := b.pop(1+random.IntN(30), scratch)
			if !slices.Equal(samples, held[:len(samples)]) || int(8*samples[0])%8 != taken.channels {
				t.Fatalf("step %d gave %v in %d channels", n, samples, taken.channels)
			}
			held = held[len(samples):]
		}
	}
}
