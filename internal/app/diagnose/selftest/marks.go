package selftest

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// reading says that a device had reached a frame by a time, in seconds.
type reading struct{ frame, at float64 }

func seconds(t syncengine.Time) float64 { return time.Duration(t).Seconds() }

// clockLine maps a device's frames to seconds.
type clockLine struct{ origin, slope float64 }

func (l clockLine) at(frame float64) float64 { return l.origin + l.slope*frame }

// fitClock returns the line that lies under all readings and closest to them,
// as they are only ever late: the edge of their lower hull at the mean frame.
func fitClock(readings []reading) (clockLine, bool) {
	var hull []reading
	var mean float64
	slope := func(a, b reading) float64 { return (b.at - a.at) / (b.frame - a.frame) }
	for _, r := range readings {
		mean += r.frame / float64(len(readings))
		if len(hull) > 0 && r.frame <= hull[len(hull)-1].frame {
			continue
		}
		for n := len(hull); n >= 2 && slope(hull[n-2], hull[n-1]) >= slope(hull[n-2], r); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, r)
	}
	for i := 1; i < len(hull); i++ {
		if hull[i].frame >= mean {
			s := slope(hull[i-1], hull[i])
			return clockLine{hull[i].at - s*hull[i].frame, s}, true
		}
	}
	return clockLine{}, false
}

// chirp is the mark: 5 ms that sweep from 500 Hz to 4 kHz at -12 dBFS.
func chirp(rate int) []float32 {
	mark := make([]float32, rate/200)
	for i := range mark {
		t, share := float64(i)/float64(rate), float64(i)/float64(len(mark))
		mark[i] = float32(0.25 * math.Sin(math.Pi*share) * math.Sin(2*math.Pi*t*(500+1750*share)))
	}
	return mark
}

// findMarks returns where each mark starts, whatever its level and polarity.
func findMarks(samples, mark []float32) (starts []int) {
	const likeness, faintest = 0.7, 1e-8 // the second is a mean square: -80 dBFS
	n := len(mark)
	var markEnergy, energy, best float64
	for _, v := range mark {
		markEnergy += float64(v * v)
	}
	for end, v := range samples {
		energy += float64(v) * float64(v)
		start := end + 1 - n
		if start < 0 {
			continue
		}
		if energy > faintest*float64(n) {
			var sum float32
			for i, m := range mark {
				sum += m * samples[start+i]
			}
			switch score := math.Abs(float64(sum)) / math.Sqrt(energy*markEnergy); {
			case score < likeness:
			case len(starts) == 0 || start-starts[len(starts)-1] > n:
				starts, best = append(starts, start), score
			case score > best:
				starts[len(starts)-1], best = start, score
			}
		}
		energy -= float64(samples[start]) * float64(samples[start])
	}
	return starts
}
