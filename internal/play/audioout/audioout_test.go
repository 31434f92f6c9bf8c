package audioout

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

type tape []float32

func (t *tape) WriteAt(position syncengine.Samples, samples []float32) {
	*t = append((*t)[:position], samples...)
}

func TestASwitchFadesSoundThatIsAlreadyInTheRing(t *testing.T) {
	var m mix
	var heard tape
	m.reset(1, 4096)
	from, to := new(session.Sound), new(session.Sound)
	m.put(m.fade(from, 1, 0, 0), 0, slices.Repeat([]float32{1}, 3000))
	m.write(0, &heard)

	m.fade(from, 0, 1000, 240)
	m.put(m.fade(to, 1, 1000, 240), 600, slices.Repeat([]float32{0.5}, 2400))
	m.write(500, &heard)
	if len(heard) != 3000 || heard[1000] != 1 || heard[1240] != 0.5 || heard[2999] != 0.5 {
		t.Fatalf("%d frames, with %v before the switch and %v after it", len(heard), heard[1000], heard[1240])
	}
	for i := 1; i < len(heard); i++ {
		if step := math.Abs(float64(heard[i] - heard[i-1])); step > 0.004 {
			t.Fatalf("a step of %v at frame %d", step, i)
		}
	}
}

func TestTheCardsBufferFollowsTheLatency(t *testing.T) {
	const ms = time.Millisecond
	for latency, want := range map[time.Duration]time.Duration{0: 40 * ms, 100 * ms: 40 * ms, 200 * ms: 80 * ms, 400 * ms: 160 * ms, 3000 * ms: 160 * ms} {
		if got := BufferFor(&syncengine.Config{Latency: latency}); got != want {
			t.Errorf("at a latency of %v the card holds %v, want %v", latency, got, want)
		}
	}
}

func TestTheBufferGrowsOnAMachineThatStallsAndShrinksInSilence(t *testing.T) {
	b := bufferSizer{first: usualBuffer, size: usualBuffer}
	now := syncengine.Time(time.Hour)
	slip := func(after time.Duration) bool {
		now = now.Add(after)
		b.slipped(now)
		return b.resize(now, 120*time.Millisecond, true)
	}
	if slip(time.Minute) || slip(2*time.Minute) || slip(40*time.Second) || slip(7*time.Second) {
		t.Error("rare slips opened the card again")
	}
	if !slip(7*time.Second) || b.size != 150*time.Millisecond {
		t.Errorf("after three close slips it holds %v", b.size)
	}
	if now = now.Add(time.Hour); b.resize(now, 0, true) || !b.resize(now, 0, false) || b.size != usualBuffer {
		t.Errorf("after a calm hour it holds %v", b.size)
	}
}
