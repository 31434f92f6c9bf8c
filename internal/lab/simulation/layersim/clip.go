package layersim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine/adapt"
)

// The clip has 25 frames a second in groups of 12, every third a reference, and a frame of sound with each.
const (
	frameTime   = 40 * time.Millisecond
	groupFrames = 12
	sceneFrames = 4 * groupFrames
	audioRate   = 100e3
)

// paperShares is the size of each fidelity and temporal layer in the paper's clip.
var paperShares = [5][3]float64{{.04, .12, .27}, {.07, .16, .32}, {.11, .22, .38}, {.27, .61, .88}, {.30, .70, 1}}

type level struct {
	shares   [3]float64 // of its fidelity, by temporal layer
	temporal int        // from 0
}

func (l level) share() float64 { return l.shares[l.temporal] }

type clip struct {
	videoRate float64
	levels    []level   // by size
	scenes    []float64 // rates against the mean
}

func newClip(c *Config, length time.Duration, random *rand.Rand) *clip {
	k := &clip{videoRate: c.FullRate - audioRate}
	for i := range adapt.Levels {
		k.levels = append(k.levels, level{c.Shares[i/3], i % 3})
	}
	slices.SortStableFunc(k.levels, func(a, b level) int { return int(1000 * (a.share() - b.share())) })
	for range length/(sceneFrames*frameTime) + 8 {
		k.scenes = append(k.scenes, 1+c.Variation*(2*random.Float64()-1))
	}
	return k
}

func (k *clip) ladder(scale float64) (ladder adapt.Ladder) {
	for i, l := range k.levels {
		ladder[i] = adapt.Level{Rate: audioRate + scale*k.videoRate*l.share(), Temporal: l.temporal + 1}
	}
	return ladder
}

// coming returns the rates of the three scenes from a frame on.
func (k *clip) coming(frame int) adapt.Ladder {
	s := k.scenes[frame/sceneFrames:]
	return k.ladder((s[0] + s[1] + s[2]) / 3)
}

// temporal returns a frame's layer: 0 for I, 1 for P and 2 for B.
func temporal(frame int) int {
	switch {
	case frame%groupFrames == 0:
		return 0
	case frame%3 == 0:
		return 1
	}
	return 2
}

// bytes returns a frame's size, or zero if the level leaves it out.
func (k *clip) bytes(frame, number int) int {
	l, t := k.levels[number-1], temporal(frame)
	if t > l.temporal {
		return 0
	}
	share := l.shares[t]
	if t > 0 {
		share -= l.shares[t-1]
	}
	group := k.videoRate / 8 * (groupFrames * frameTime).Seconds() * k.scenes[frame/sceneFrames]
	return int(group * share / [3]float64{1, 3, 8}[t])
}
