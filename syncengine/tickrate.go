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

// tickRate watches for timestamps that run nowhere near their declared rate. A
// burst, a stall or a jump spoils a window or two; it takes three that agree.
type tickRate struct {
	since   Time
	last    uint32
	ticks   int64
	started bool
	windows [3]float64 // nanoseconds a tick, latest first
}

// observe returns a measured tick length when the one in use is grossly wrong.
func (r *tickRate) observe(timestamp uint32, at Time, inUse float64, window time.Duration) (measured float64, wrong bool) {
	if !r.started {
		*r = tickRate{since: at, last: timestamp, started: true}
		return 0, false
	}
	r.ticks += int64(int32(timestamp - r.last))
	r.last = timestamp
	span := at.Sub(r.since)
	if span < window || r.ticks == 0 {
		return 0, false
	}
	r.windows = [3]float64{float64(span) / float64(r.ticks), r.windows[0], r.windows[1]}
	r.since, r.ticks = at, 0

	measured = (r.windows[0] + r.windows[1] + r.windows[2]) / 3
	off := math.Abs(measured/inUse - 1)
	for _, w := range r.windows {
		if w <= 0 || math.Abs(w/measured-1) > min(off/4, 0.1) {
			return 0, false
		}
	}
	if off < grossError || measured > 20*inUse || measured < inUse/20 {
		return 0, false
	}
	r.windows = [3]float64{}
	return measured, true
}
