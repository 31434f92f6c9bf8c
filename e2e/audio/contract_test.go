package audio_test

import (
	"math"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine"
)

func TestContract(t *testing.T) {
	for name, device := range map[string]string{"virtual": "virtual", "wav": "wav:" + filepath.Join(t.TempDir(), "out.wav")} {
		t.Run(name, func(t *testing.T) {
			var lock sync.Mutex
			var heard []frame
			out := open(t, audio.Options{Device: device, Tap: func(samples []float32, at syncengine.Time) {
				lock.Lock()
				defer lock.Unlock()
				for i := range len(samples) / 2 {
					heard = append(heard, frame{float64(samples[2*i]), float64(samples[2*i+1]), at.Add(span(i, 48000))})
				}
			}})
			checkContract(t, out, 48000, 32, func() []frame {
				lock.Lock()
				defer lock.Unlock()
				return heard
			})
		})
	}
	for name, c := range map[string]card{
		"16-bit card": newCard(t, 48000, 2), "24-bit card": newCard(t, 96000, 3), "32-bit card": newCard(t, 44100, 4),
	} {
		t.Run(name, func(t *testing.T) {
			// The plug would convert any format, but the card's own is better.
			configure(t, "pcm.default { type plug slave.pcm "+c.definition()+" }")
			checkContract(t, open(t, audio.Options{Rate: 32000, Channels: 1}), c.rate, 8*c.width, c.heard)
		})
	}
}

// checkContract holds for every device: sound comes out correctly rounded, when
// its positions say, and is followed by silence.
func checkContract(t *testing.T, out *audio.Output, rate, bits int, heard func() []frame) {
	if out.Rate() != rate || out.Channels() != 2 || out.Period() <= 0 || out.Period() > syncengine.Samples(rate/80) {
		t.Fatalf("%d Hz, %d channels, periods of %d", out.Rate(), out.Channels(), out.Period())
	}
	// A tone on the left; on the right a count, by which frames are recognised.
	burst, fade := make([]float32, 2*rate/10), rate/200
	for i := range len(burst) / 2 {
		burst[2*i], burst[2*i+1] = float32(0.5*math.Sin(2*math.Pi*997*float64(i)/float64(rate))), float32(i)/32768
	}
	var start syncengine.Samples
	var played []frame
	var positions []audio.Position
	testkit.Eventually(t, "a burst that a busy machine did not break", func() bool {
		before := len(heard())
		start, positions = out.Taken()+syncengine.Samples(rate/20), nil
		out.WriteAt(start, burst)
		testkit.Eventually(t, "the burst to be taken", func() bool {
			testkit.Must(t, out.Err())
			for p, ok := out.NextPosition(); ok; p, ok = out.NextPosition() {
				positions = append(positions, p)
			}
			return positions != nil && positions[len(positions)-1].Frame > start+syncengine.Samples(rate/7)
		})
		played = heard()[before:]
		first := slices.IndexFunc(played, func(f frame) bool { return f.right == float64(fade)/32768 }) - fade
		if first < 0 || slices.ContainsFunc(positions, func(p audio.Position) bool { return p.Slipped && p.Frame >= start }) {
			return false
		}
		played = played[first:]
		return true
	})

	for i := fade; i < len(burst)/2; i++ {
		if off := math.Abs(played[i].left - float64(burst[2*i])); off > math.Ldexp(1, -bits) || played[i].right != float64(burst[2*i+1]) {
			t.Fatalf("frame %d is %v, not %v rounded to %d bits", i, played[i], burst[2*i:2*i+2], bits)
		}
	}
	if slices.ContainsFunc(played[len(burst)/2+fade:], func(f frame) bool { return f.left != 0 || f.right != 0 }) {
		t.Error("sound after the end")
	}
	least := time.Hour
	for _, p := range positions {
		if i := int(p.Frame - start); i >= 0 && i < len(burst)/2 {
			least = min(least, p.At.Sub(played[i].at))
		}
	}
	if t.Log("the best position is late by", least); least < -time.Microsecond || least > span(int(out.Period()), rate)/2 {
		t.Error("positions are early, or belong to another period")
	}
	if out.Underruns() == 0 {
		t.Error("running dry in mid-sound was not counted")
	}

	testkit.Must(t, out.Close())
	testkit.Must(t, out.Close())
	out.WriteAt(out.Taken(), burst) // harmless
}
