package decoder

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// frameRate measures the time between pictures, through losses and coarse timestamps.
type frameRate struct {
	last     syncengine.MediaTime
	steps    [48]time.Duration
	count    int
	interval time.Duration
}

// observe takes the pictures in display order. It returns zero until it knows.
func (r *frameRate) observe(media syncengine.MediaTime) time.Duration {
	step := media.Sub(r.last)
	if r.last = media; step <= 0 || step > time.Second/4 {
		return r.interval
	}
	r.steps[r.count] = step
	if r.count++; r.count == len(r.steps) {
		slices.Sort(r.steps[:])
		var span, pictures time.Duration
		median := r.steps[len(r.steps)/2]
		for _, step := range r.steps {
			span, pictures = span+step, pictures+(step+median/2)/median
		}
		r.interval, r.count = span/pictures, 0
	}
	return r.interval
}
