package paced

import (
	"time"

	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

const (
	// usualInterval stands in for a duration that the container does not give.
	usualInterval = 40 * time.Millisecond
	// A step beyond these is a splice, and is closed up.
	longestStepBack, longestStep = 500 * time.Millisecond, 10 * time.Second
	// Sound is timed by counting its samples, as containers round their times.
	// The count ignores an error up to rounding, follows one up to mostScatter
	// slowly, and takes a larger one for a gap or an overlap.
	rounding, mostScatter = 2 * time.Millisecond, 20 * time.Millisecond
)

// trackTimes gives one track's packets complete times that run on through splices.
type trackTimes struct {
	started   bool
	last, end time.Duration // the DTS of the latest packet, and where the next is expected
	shift     time.Duration // that splices have added
}

// restamp mends a packet's times. other is the other track's state, so that both
// are shifted alike. Unless spliceable, a step forward is a true gap.
func (t *trackTimes) restamp(p *ffmpeg.Packet, other *trackTimes, spliceable bool) {
	if p.DTS == ffmpeg.NoTime {
		if p.DTS = p.PTS; t.started && p.PTS != ffmpeg.NoTime {
			p.DTS = min(p.PTS, t.end-t.shift)
		}
	}
	if p.DTS == ffmpeg.NoTime {
		p.DTS = t.end - t.shift
	}
	if p.PTS == ffmpeg.NoTime {
		p.PTS = p.DTS
	}
	jumps := func(shift time.Duration) bool {
		step := p.DTS + shift - t.last
		return step < -longestStepBack || spliceable && step > longestStep && p.DTS+shift > other.end+longestStep
	}
	switch {
	case !t.started:
		t.shift = other.shift
	case !jumps(t.shift):
	case !jumps(other.shift) && p.DTS+other.shift < t.end+longestStep:
		t.shift = other.shift
	default:
		t.shift = t.end - p.DTS
	}
	p.PTS, p.DTS = p.PTS+t.shift, p.DTS+t.shift
	if p.Duration <= 0 {
		if p.Duration = p.DTS - t.last; !t.started || p.Duration <= 0 {
			p.Duration = usualInterval
		}
	}
	if off := p.DTS - t.end; t.started && p.Track.Decoded && off.Abs() < max(mostScatter, p.Duration*3/4) {
		if p.DTS = t.end; off.Abs() > rounding {
			p.DTS += min(max(off/16, -p.Duration/1000), p.Duration/1000)
		}
		p.PTS = p.DTS
	}
	t.started, t.last, t.end = true, p.DTS, p.DTS+p.Duration
}
