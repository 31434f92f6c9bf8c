package syncengine

import (
	"math"
	"time"
)

// grossError is the rate error past which a clock's declared rate is replaced.
// A clockFit copes with less.
const grossError = 0.02

// A stream's opening is also watched through short windows. They are too easily
// fooled to be believed, unless they find a slower clock at a usual sample rate.
const (
	rateWindow    = time.Second
	openingWindow = 150 * time.Millisecond

	leastWindows, mostWindows = 4, 24
	// The drift must be this many times the scatter to replace the declared
	// rate, and this many times to go back to it.
	convincing, exonerating = 16, 4
	// Timestamps that run slower than this are left to standstill.
	slowestClock = 20
)

var usualRates = [...]float64{8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000}

// usualTick returns the tick length of the usual sample rate that measured is near.
func usualTick(measured float64) (tick float64, ok bool) {
	for _, rate := range usualRates {
		if math.Abs(measured*rate/1e9-1) < grossError {
			return 1e9 / rate, true
		}
	}
	return 0, false
}

// tickReading is a count of ticks, and when it arrived.
type tickReading struct {
	ticks int64
	at    Time
}

// lateAfter is how much later r came than a clock of that tick length implies.
func (r tickReading) lateAfter(from tickReading, tick float64) float64 {
	return float64(r.at-from.at) - float64(r.ticks-from.ticks)*tick
}

// tickRate watches for timestamps that run nowhere near their declared rate.
//
// Loss and jitter make packets late, but their delay comes back down; a wrong
// clock drifts steadily and without bound. So it takes the earliest arrival of
// each window, and wants these to lie on a line that has drifted far, in itself
// and against their scatter. The smaller the error, the longer that takes.
type tickRate struct {
	last         uint32
	latest, best tickReading // best is the earliest of the open window
	ends         Time
	windows      [mostWindows]tickReading // latest first
	count        int
}

// observe returns a better tick length when the one in use is wrong.
func (r *tickRate) observe(timestamp uint32, at Time, inUse, declared float64, window time.Duration) (tick float64, wrong bool) {
	if r.ends == 0 || at.Sub(r.latest.at) > 2*window { // any two clusters lie on a line
		r.last, r.latest, r.best, r.ends, r.count = timestamp, tickReading{0, at}, tickReading{0, at}, at.Add(window), 0
	}
	r.latest, r.last = tickReading{r.latest.ticks + int64(int32(timestamp-r.last)), at}, timestamp
	if at < r.ends {
		if r.latest.lateAfter(r.best, inUse) < 0 {
			r.best = r.latest
		}
		return 0, false
	}
	copy(r.windows[1:], r.windows[:])
	r.windows[0], r.count = r.best, min(r.count+1, mostWindows)
	r.best, r.ends = r.latest, at.Add(window)

	for n := leastWindows; n <= r.count; n++ {
		if tick, wrong = judgeRate(r.windows[:n], inUse, declared, float64(window/4)); wrong {
			r.count = 0
			break
		}
	}
	return tick, wrong
}

// judgeRate weighs the chord through a run of windows, latest first.
func judgeRate(windows []tickReading, inUse, declared, leastDrift float64) (tick float64, wrong bool) {
	first, last := windows[len(windows)-1], windows[0]
	span, drift := float64(last.at-first.at), math.Abs(last.lateAfter(first, inUse))
	if last.ticks <= first.ticks || drift < leastDrift/2 {
		return 0, false
	}
	measured, scatter := span/float64(last.ticks-first.ticks), 0.0
	for _, w := range windows {
		scatter = max(scatter, math.Abs(w.lateAfter(first, measured)))
	}
	if off := math.Abs(measured - declared); off < grossError*declared {
		return declared, off < math.Abs(measured-inUse)/2 && drift > exonerating*scatter
	}
	gross := math.Abs(measured/inUse-1) > grossError && measured < slowestClock*declared
	return measured, gross && drift > leastDrift && min(drift, span) > convincing*scatter
}
