package group

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Seconds, and seconds a second.
const (
	mostDrift    = 2000e-6
	crystalDoubt = 100e-6 // what is known of a rate before any measurement
	carriedDoubt = 2e-6   // and of one carried over from the last leader
	carriedError = 20e-6  // of an offset carried over
	leastNoise   = 20e-6
	clockJump    = 2e-3 // an exchange this far beyond the possible is not noise

	shortestBucket, longestBucket = 0.2, 4.0
)

const (
	bucketCount    = 40
	enoughSamples  = 12
	ampleSamples   = 500
	trialTime      = 700 * time.Millisecond
	jumpsToRestart = 3
)

// bound says that at the local time x the other clock's offset was at most, or at least, y.
type bound struct{ x, y float64 }

// bucket holds the tightest bounds of a stretch of time: those of its quickest
// question and its quickest answer, which need not be of one exchange.
type bucket struct{ above, below bound }

// estimator measures a leader's clock. Delay only ever loosens a bound, so the
// true offset runs through the corridor between all upper and all lower bounds.
// The estimate is the middle of the widest straight corridor.
type estimator struct {
	clock   Clock // the estimate
	carried Clock // the estimate before the last restart
	carries bool  // it still seems to hold
	onTrial bool  // the clock has jumped, and must run steadily for a while

	samples, jumps, surprises int
	origin, base              syncengine.Time // of x and of y
	buckets                   [bucketCount]bucket
	count                     int
	bucketEnds                float64

	level, slope, margin float64 // the corridor's middle and half its width
	narrowest, noise     float64 // half the width of the narrowest bucket, and the mean excess over that
	priorSlope, doubt    float64
}

// restart begins with another leader. If carry is set, that one is expected to
// keep the same time as the last.
func (e *estimator) restart(clock Clock, carry bool) {
	*e = estimator{clock: clock, carried: clock, carries: carry, doubt: crystalDoubt}
}

func (e *estimator) ready() bool {
	if e.onTrial && e.clock.Local.Sub(e.origin) < trialTime {
		return false
	}
	return e.samples >= enoughSamples || e.carries && e.samples > 0
}

// burst is how many exchanges a turn should have: more while they are few.
func (e *estimator) burst() int {
	switch {
	case e.samples < 2*enoughSamples:
		return enoughSamples
	case e.samples < ampleSamples:
		return 3
	}
	return 1
}

// add takes one exchange, and says whether it fits a steady clock.
func (e *estimator) add(asked, received, replied, answered syncengine.Time) bool {
	if held := replied.Sub(received); held < 0 || held > answered.Sub(asked)+time.Millisecond {
		return false
	}
	if e.samples == 0 {
		e.origin, e.base = asked, received-asked
	}
	b := bucket{e.bound(asked, received), e.bound(answered, replied)}
	room := min(e.height(b.above), -e.height(b.below))
	switch {
	case e.samples == 0:
		if e.carries = e.carries && admits(e.carried, asked, received, replied, answered); e.carries {
			e.slope, e.priorSlope, e.doubt = e.carried.Drift, e.carried.Drift, carriedDoubt
		}
	case room < -clockJump:
		if e.jumps++; e.jumps >= jumpsToRestart {
			e.restart(e.clock, false)
			e.onTrial = true
		}
		return false
	case room < -clockJump/8 && e.samples > 2*enoughSamples:
		// It may be the start of a jump, so it needs others to bear it out.
		if e.surprises++; e.surprises%jumpsToRestart != 0 {
			return false
		}
	}
	e.samples, e.jumps = e.samples+1, 0
	if opened := e.store(b); opened || room < e.margin {
		for e.fit(); e.bent(); e.fit() {
			e.forget(e.count / 3)
			e.samples = min(e.samples, ampleSamples*3/4)
		}
	}
	e.publish(answered)
	return true
}

// admits says whether a clock could have given an exchange's readings.
func admits(c Clock, asked, received, replied, answered syncengine.Time) bool {
	const slack = 200 * time.Microsecond
	return c.At(asked).Sub(received) < slack && replied.Sub(c.At(answered)) < slack
}

func (e *estimator) bound(local, other syncengine.Time) bound {
	return bound{float64(local-e.origin) / 1e9, float64(other-local-e.base) / 1e9}
}

func (e *estimator) height(b bound) float64 { return b.y - e.level - e.slope*b.x }

// store keeps the bounds that are the tightest of their bucket. Buckets start short and grow.
func (e *estimator) store(b bucket) (opened bool) {
	if e.count > 0 && b.above.x < e.bucketEnds {
		last := &e.buckets[e.count-1]
		if e.height(b.above) < e.height(last.above) {
			last.above = b.above
		}
		if e.height(b.below) > e.height(last.below) {
			last.below = b.below
		}
		return false
	}
	if e.count == bucketCount {
		e.forget(1)
	}
	e.buckets[e.count] = b
	e.count++
	span := b.above.x - e.buckets[0].above.x
	e.bucketEnds = b.above.x + min(max(span/8, shortestBucket), longestBucket)
	return true
}

// forget drops the oldest buckets, and with them any rate that was carried over.
func (e *estimator) forget(buckets int) {
	e.count = copy(e.buckets[:], e.buckets[buckets:e.count])
	e.priorSlope, e.doubt = e.slope, crystalDoubt
}

// bent says that no straight corridor is as wide as the buckets allow one by
// one. The rate has changed, as when NTP slews a clock, and the past misleads.
func (e *estimator) bent() bool {
	return e.count > 8 && e.narrowest-e.margin > e.noise+leastNoise || e.count > 2 && e.margin < -leastNoise
}

// fit finds the widest corridor by bisecting its slope, in which the width is
// concave. While the bounds are few or noisy, the slope leans to its prior.
func (e *estimator) fit() {
	scatter := max(e.noise, e.margin/float64(e.count), leastNoise/10) / float64(e.count)
	stiffness := scatter / (e.doubt * e.doubt)
	low, high := -mostDrift, mostDrift
	for range 18 {
		e.slope = (low + high) / 2
		if above, below := e.tightest(); below.x-above.x > stiffness*(e.slope-e.priorSlope) {
			low = e.slope
		} else {
			high = e.slope
		}
	}
	above, below := e.tightest()
	e.level += (e.height(above) + e.height(below)) / 2
	e.margin, e.narrowest = e.height(above), math.Inf(1)
	sum := 0.0
	for _, b := range e.buckets[:e.count] {
		half := (e.height(b.above) - e.height(b.below)) / 2
		sum, e.narrowest = sum+half, min(e.narrowest, half)
	}
	e.noise = sum/float64(e.count) - e.narrowest
}

func (e *estimator) tightest() (above, below bound) {
	lowest, highest := math.Inf(1), math.Inf(-1)
	for i := range e.count {
		b := &e.buckets[i]
		if h := b.above.y - e.slope*b.above.x; h < lowest {
			lowest, above = h, b.above
		}
		if h := b.below.y - e.slope*b.below.x; h > highest {
			highest, below = h, b.below
		}
	}
	return above, below
}

// publish sets the clock. One that was carried over gives way as the samples mount.
func (e *estimator) publish(now syncengine.Time) {
	offset := e.level + e.slope*float64(now-e.origin)/1e9
	if e.carries {
		apart := e.height(e.bound(now, e.carried.At(now)))
		rough := 2 * e.margin / float64(e.samples) / carriedError
		if e.carries = math.Abs(apart) < e.margin+2*carriedError && rough > 0.1; e.carries {
			offset += apart * rough * rough / (1 + rough*rough)
		}
	}
	e.clock = Clock{now, (now + e.base).Add(seconds(offset)), e.slope}
}
