package syncengine

import (
	"math/rand/v2"
	"testing"
	"time"
)

// hall plays 1 ms packets of sound on a card with 2 ms periods.
type hall struct {
	*Engine
	random        *rand.Rand
	now, arrives  Time
	sent          int
	taken         Samples
	depth, jitter time.Duration
}

func newHall(t *testing.T, config Config, depth time.Duration) *hall {
	engine, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	engine.Open(Clocks{Audio: 48000})
	engine.SoundFormat(48000, 7*48000)
	engine.CardOpened(48000)
	return &hall{Engine: engine, random: rand.New(rand.NewPCG(1, 2)), now: Time(time.Hour), arrives: Time(time.Hour), depth: depth, jitter: time.Millisecond}
}

func (h *hall) run(d time.Duration) Status {
	const start = Time(time.Hour)
	for end := h.now.Add(d); h.now < end; {
		h.now = h.now.Add(h.config.Tick())
		for ; h.arrives <= h.now; h.sent++ {
			h.AdmitSound(h.now, Arrival{Timestamp: uint32(48 * h.sent), First: h.arrives, Last: h.arrives}, 48)
			h.arrives = max(h.arrives, start.Add(time.Duration(h.sent+1)*time.Millisecond+time.Duration(h.random.Int64N(int64(h.jitter)))))
		}
		for ; start.Add(time.Duration(h.taken+96)*time.Second/48000-h.depth) <= h.now; h.taken += 96 {
			h.CardPosition(h.taken, start.Add(time.Duration(h.taken)*time.Second/48000), false)
		}
		h.Tick(h.now)
		for block, due := h.PlanSound(h.now, h.taken, 0); due; block, due = h.PlanSound(h.now, h.taken, 0) {
			for need := int(float64(block.Frames)*block.Step + h.random.Float64()); need > 0; {
				need -= h.Feed(h.now, need).Frames
			}
		}
	}
	return h.Status(h.now)
}

// fromCapture includes the path's least delay, which jitter that keeps packets in order raises too.
func (h *hall) fromCapture() time.Duration {
	return h.Due(Audio, h.timeline(Audio).peek(uint32(48*h.sent))).Sub(Time(time.Hour).Add(time.Duration(h.sent) * time.Millisecond))
}

func lowLatency() Config {
	config := DefaultConfig()
	config.LowLatency, config.MinLatency = true, 0
	return config
}

func TestLowLatencyRisesWithJitterAndIsBackWithinAMinute(t *testing.T) {
	h := newHall(t, lowLatency(), 8*time.Millisecond)
	calm := h.run(20 * time.Second)
	if parts := calm.Parts; calm.Latency > 19*time.Millisecond || calm.SoundConcealed > 0 ||
		(parts.Network+parts.JitterBuffer+parts.Decoding+parts.Device-calm.Latency).Abs() > time.Microsecond {
		t.Errorf("on a calm network the latency is %v, as %+v, with %v concealed", calm.Latency, parts, calm.SoundConcealed)
	}
	before := h.fromCapture()
	h.jitter = 40 * time.Millisecond
	if h.run(6 * time.Second); h.fromCapture() < 45*time.Millisecond {
		t.Errorf("after 6 s of jitter it is %v", h.fromCapture())
	}
	h.jitter = time.Millisecond
	if h.run(time.Minute); (h.fromCapture() - before).Abs() > time.Millisecond {
		t.Errorf("a minute later it is %v, and was %v", h.fromCapture(), before)
	}
}

func TestALatencyThatCannotBeMetSaysWhatCan(t *testing.T) {
	config := lowLatency()
	config.Latency = 5 * time.Millisecond
	s := newHall(t, config, 8*time.Millisecond).run(5 * time.Second)
	if !s.Short || s.Least < 14500*time.Microsecond || s.Least > 16500*time.Microsecond || s.Parts.Device != 13500*time.Microsecond {
		t.Errorf("short: %v; the least is %v, as %+v", s.Short, s.Least, s.Parts)
	}
}

func TestAutoLatencyAllowsForRecurringStallsOnlyWhileTheyRecur(t *testing.T) {
	h := newHall(t, DefaultConfig(), 40*time.Millisecond)
	stall := func() Status {
		h.now = h.now.Add(120 * time.Millisecond)
		return h.run(7 * time.Second)
	}
	calm := h.run(10 * time.Second).Target
	if once := stall(); once.Target != calm {
		t.Errorf("one stall moved the target from %v to %v", calm, once.Target)
	}
	if twice := stall(); twice.Target < 40*time.Millisecond+120*time.Millisecond {
		t.Errorf("after two stalls the target is %v", twice.Target)
	}
	if later := h.run(time.Minute); later.Target != calm {
		t.Errorf("a minute later the target is %v", later.Target)
	}
}
