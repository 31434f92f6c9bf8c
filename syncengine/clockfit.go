package syncengine

import (
	"math"
	"time"
)

const (
	fitBuckets  = 128
	fitMinimum  = 6      // buckets before a rate is believed
	fitTrusted  = 24     // and before it is believed past a step
	stepBuckets = 4      // late buckets in a row that make a step
	crystalSpan = 300e-6 // what is known of a rate before any measurement
	crystalWalk = 0.5e-6 // how far a rate may have wandered within the window
)

// reading says that another clock showed media no later than at.
type reading struct {
	media MediaTime
	at    Time
}

// clockFit estimates another clock's offset and rate from readings that are
// only ever late: packet arrivals, DAC positions, flip times. It keeps the
// earliest reading of each bucket of time and lays a line under them, so queues
// and scheduling delays do not bias it.
type clockFit struct {
	line
	bucket  time.Duration
	minStep time.Duration // a lasting change smaller than this is not a step
	valid   bool
	noise   time.Duration // typical height of a bucket's earliest reading

	points     [fitBuckets]reading // oldest first
	count      int
	best       reading // of the open bucket
	bucketEnds Time

	// Rates are weighed by their standard errors. The prior is what was known
	// before the last step.
	rateError, priorRate, priorError float64
}

func newClockFit(bucket, minStep time.Duration) clockFit {
	return clockFit{line: line{rate: 1}, bucket: bucket, minStep: minStep, rateError: crystalSpan}
}

// restart forgets the offset and keeps the rate.
func (f *clockFit) restart() { f.valid = false }

func (f *clockFit) height(r reading) time.Duration { return r.at.Sub(f.timeOf(r.media)) }

func (f *clockFit) stepSize() time.Duration { return max(f.minStep, 8*f.noise) }

// observe takes a reading. If the line stepped later, it returns by how much.
func (f *clockFit) observe(media MediaTime, at Time) (stepped time.Duration) {
	r := reading{media, at}
	height := f.height(r)
	if !f.valid || height < -f.stepSize() && f.count >= fitMinimum {
		f.beginSegment(0)
		f.valid, f.media, f.at = true, media, at
		f.best, f.bucketEnds = r, at.Add(f.bucket)
		return 0
	}
	if at >= f.bucketEnds {
		stepped = f.closeBucket()
		f.best, f.bucketEnds = r, at.Add(f.bucket)
		height = f.height(r)
	} else if height < f.height(f.best) {
		f.best = r
	}
	if height < 0 {
		f.media, f.at = media, at
	}
	return stepped
}

// beginSegment drops all but the latest buckets, and makes the rate so far the prior.
func (f *clockFit) beginSegment(keep int) {
	f.priorRate, f.priorError = f.rate, min(2*f.rateError, crystalSpan)
	if f.count < fitTrusted { // a few readings can line up by chance, and the step may be their doing
		f.priorError = max(f.priorError, math.Abs(f.rate-1))
	}
	f.count = copy(f.points[:], f.points[f.count-keep:f.count])
}

func (f *clockFit) closeBucket() (stepped time.Duration) {
	for f.count > 0 && f.best.media <= f.points[f.count-1].media {
		f.count-- // the hull needs rising readings
	}
	if f.count == fitBuckets {
		f.count = copy(f.points[:], f.points[1:])
		f.priorError = crystalSpan // it is older than the window now
	}
	f.points[f.count] = f.best
	f.count++

	if keep := f.sinceStep(); keep < f.count {
		stepped = max(f.lowest(f.points[f.count-keep:f.count]), 0)
		f.beginSegment(keep)
	}
	if f.count >= fitMinimum {
		f.fitRate()
	}
	f.fitOffset()
	return stepped
}

// sinceStep returns how many of the latest buckets lie on one line.
func (f *clockFit) sinceStep() int {
	if f.count >= fitMinimum+stepBuckets && f.lowest(f.points[f.count-stepBuckets:f.count]) > f.stepSize() {
		return stepBuckets
	}
	// A step that came before the noise was known passes for noise, which the
	// later buckets by themselves then lack.
	if recent := max(fitMinimum, f.count/2); recent < f.count && f.noise > f.minStep {
		if _, noise := underline(f.points[f.count-recent : f.count]); 10*noise < f.noise {
			return recent
		}
	}
	return f.count
}

func (f *clockFit) lowest(points []reading) time.Duration {
	lowest := f.height(points[0])
	for _, p := range points[1:] {
		lowest = min(lowest, f.height(p))
	}
	return lowest
}

// underline returns the line under the points that is closest to them, and their
// median height above it. It is the edge of their lower hull that spans the middle.
func underline(points []reading) (edge line, noise time.Duration) {
	first, last := points[0], points[len(points)-1]
	middle := first.media.Add(last.media.Sub(first.media) / 2)
	for from := 0; points[from].media <= middle && from < len(points)-1; {
		edge, from = flattestEdge(points, from)
	}
	var heights [fitBuckets]time.Duration
	for i, p := range points {
		heights[i] = p.at.Sub(edge.timeOf(p.media))
	}
	return edge, max(nthSmallest(heights[:len(points)], len(points)/2+1), time.Microsecond)
}

// nthSmallest reorders the values to find what sorting would put at n, in a fraction of the time (Hoare's FIND).
func nthSmallest(values []time.Duration, n int) time.Duration {
	for low, high := 0, len(values)-1; low < high; {
		pivot, i, j := values[n], low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j], i, j = values[j], values[i], i+1, j-1
			}
		}
		if j < n {
			low = i
		}
		if i > n {
			high = j
		}
	}
	return values[n]
}

func (f *clockFit) fitRate() {
	var edge line
	edge, f.noise = underline(f.points[:f.count])
	f.rate, f.rateError = edge.rate, 3*ratio(f.noise, max(f.points[f.count-1].at.Sub(f.points[0].at), f.bucket))

	// A measurement that contradicts the prior replaces it.
	if both := math.Hypot(f.rateError, f.priorError); math.Abs(f.rate-f.priorRate) < 3*both {
		f.rate += (f.priorRate - f.rate) * (f.rateError / both) * (f.rateError / both)
		f.rateError *= f.priorError / both
	}
	f.rate = 1 + limit(f.rate-1, 2*grossError)
}

// flattestEdge returns the hull's edge that leaves points[from], and where it ends.
func flattestEdge(points []reading, from int) (edge line, to int) {
	start := points[from]
	edge, to = line{start.media, start.at, 0}, from+1
	for i := from + 1; i < len(points); i++ {
		if rate := ratio(points[i].media.Sub(start.media), max(points[i].at.Sub(start.at), 1)); rate >= edge.rate {
			edge.rate, to = rate, i
		}
	}
	return edge, to
}

// fitOffset rests the line on the lowest point. Old points count for less, by
// as much as the rate is in doubt.
func (f *clockFit) fitOffset() {
	last := f.points[f.count-1]
	at := last.at
	for _, p := range f.points[:f.count-1] {
		through := line{p.media, p.at, f.rate - f.rateError/2 - crystalWalk}
		at = min(at, through.timeOf(last.media))
	}
	f.media, f.at = last.media, at
}

func (f *clockFit) ppm() float64 { return (f.rate - 1) * 1e6 }
