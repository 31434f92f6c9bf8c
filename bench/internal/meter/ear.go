package meter

import (
	"context"
	"math"
	"time"
)

const (
	blockFrames = 2400
	// A click is a step of clickSize that the tone cannot explain, after clickGap without one.
	clickSize, clickGap = 0.01, sampleRate / 50
	silentLevel         = toneLevel / 10
)

// reading is a position in the programme, and when it was heard or seen.
type reading struct{ at, position float64 }

// ear listens to a card.
type ear struct {
	heard []reading

	clicks, silentMS int
	snr              []float64 // of each block, in dB
	before           [2]float64
	sinceClick       int
}

func (e *ear) listen(ctx context.Context, c *clock, t *tape, counted Span) {
	left, right := make([]float64, blockFrames), make([]float64, blockFrames)
	for tick := 0; t.timeOf(c, tick+blockFrames) < counted.Until && ctx.Err() == nil; tick += blockFrames {
		time.Sleep(duration(t.timeOf(c, tick+blockFrames+1) - c.now()))
		t.take(tick, left, right)
		if position, ok := readVernier(right); ok {
			at := t.timeOf(c, tick+vernierWindow/2)
			e.heard = append(e.heard, reading{at, unloop(position, at)})
		}
		if t.timeOf(c, tick) >= counted.From {
			e.judgeTone(left)
		}
	}
}

func (e *ear) judgeTone(block []float64) {
	samples := block
	if e.snr == nil {
		e.before, e.sinceClick, samples = [2]float64(block), clickGap, block[2:]
	}
	twiceCosine := 2 * math.Cos(2*math.Pi*toneHz/sampleRate)
	for _, sample := range samples {
		if e.sinceClick++; math.Abs(sample-twiceCosine*e.before[1]+e.before[0]) > clickSize {
			if e.sinceClick > clickGap {
				e.clicks++
			}
			e.sinceClick = 0
		}
		e.before = [2]float64{e.before[1], sample}
	}
	const millisecond = sampleRate / 1000
	for rest := block; len(rest) > 0; rest = rest[millisecond:] {
		if dot(rest[:millisecond], rest) < millisecond*silentLevel*silentLevel {
			e.silentMS++
		}
	}
	energy, tone := dot(block, block), 0.0
	for _, shape := range toneShapes {
		tone += math.Pow(dot(block, shape), 2)
	}
	e.snr = append(e.snr, 10*math.Log10((energy+1e-15)/(max(energy-tone, 0)+1e-15)))
}

// toneShapes is an orthonormal basis for the tone with a slowly changing level
// and phase, so that a smooth correction of drift does not count as noise.
var toneShapes = func() (shapes [][]float64) {
	for n := range 8 {
		shape := make([]float64, blockFrames)
		for i := range shape {
			across := 2*float64(i)/blockFrames - 1
			shape[i] = math.Pow(across, float64(n/2)) * math.Sin(2*math.Pi*toneHz*float64(i)/sampleRate+float64(n%2)*math.Pi/2)
		}
		for _, earlier := range shapes {
			overlap := dot(shape, earlier)
			for i := range shape {
				shape[i] -= overlap * earlier[i]
			}
		}
		length := math.Sqrt(dot(shape, shape))
		for i := range shape {
			shape[i] /= length
		}
		shapes = append(shapes, shape)
	}
	return shapes
}()

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
