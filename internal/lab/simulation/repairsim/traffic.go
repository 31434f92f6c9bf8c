package repairsim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/syncengine/repair"
)

// Size is a log-normal distribution of frame sizes, in kbit.
type Size struct{ Mean, Deviation float64 }

func (s Size) draw(random *rand.Rand) float64 {
	variance := math.Log1p(s.Deviation * s.Deviation / (s.Mean * s.Mean))
	return s.Mean * math.Exp(math.Sqrt(variance)*random.NormFloat64()-variance/2)
}

// Traffic is Krunz's model of MPEG video, as Lee and Lee use it. Its GOPs are open.
type Traffic struct {
	Frames   int
	Interval time.Duration
	GOP      int // frames from one I frame to the next; a multiple of M
	M        int // frames from one reference to the next; 1 means no B frames
	I, P, B  Size
	// A scene lasts a geometric number of GOPs with this mean. Within it, I frames
	// vary about one size as an AR(2) process with coefficients AR and noise Noise, in kbit.
	SceneGOPs float64
	AR        [2]float64
	Noise     float64
}

// PaperTraffic is the paper's two hours at 1.2 Mbit/s. The paper does not give
// the scene length or the AR(2) process, so those values are assumed.
func PaperTraffic() Traffic {
	return Traffic{
		Frames: 216_000, Interval: 34 * time.Millisecond, GOP: 15, M: 3,
		I: Size{197.1, 63}, P: Size{58.0, 37.3}, B: Size{19.6, 5.7},
		SceneGOPs: 10, AR: [2]float64{0.5, 0.15}, Noise: 10,
	}
}

// Frame is one generated frame.
type Frame struct {
	Shown int // its place in display order
	Type  repair.FrameType
	Bytes int
}

// Generate returns the frames in decoding order.
func (t Traffic) Generate(seed uint64) []Frame {
	random := rand.New(rand.NewPCG(seed, 0x6d706567))
	frames := make([]Frame, 0, t.Frames+t.M)
	add := func(shown int, frameType repair.FrameType, kbit float64) {
		frames = append(frames, Frame{shown, frameType, max(int(kbit*1000/8), 70)})
	}
	var scene, swing, swingBefore float64
	for anchor := 0; len(frames) < t.Frames; anchor += t.M {
		if anchor%t.GOP != 0 {
			add(anchor, repair.Reference, t.P.draw(random))
		} else {
			if anchor == 0 || random.Float64()*t.SceneGOPs < 1 {
				scene, swing, swingBefore = t.I.draw(random), 0, 0
			}
			swing, swingBefore = t.AR[0]*swing+t.AR[1]*swingBefore+t.Noise*random.NormFloat64(), swing
			add(anchor, repair.Key, scene+swing)
		}
		for shown := anchor - t.M + 1; anchor > 0 && shown < anchor; shown++ {
			add(shown, repair.Disposable, t.B.draw(random))
		}
	}
	return frames[:t.Frames]
}
