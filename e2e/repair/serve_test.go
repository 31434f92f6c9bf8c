package repair_test

import (
	"math"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// These tests give the player a long latency, so that a busy machine only costs
// frames that are skipped whole. The benchmarks have the timing targets.

// loseForAWhile loses packets once a stream flows, until a number are lost.
func (h *hop) loseForAWhile(count int64) {
	before, _ := h.proxy.Stats()
	h.await("the stream", func(forward, _ netem.Stats) bool { return forward.Sent > before.Sent+60 })
	h.lose(0.1, 20*ms)
	h.await("losses", func(forward, _ netem.Stats) bool { return forward.Lost >= count })
	h.lose(0, 20*ms)
}

func wantRepaired(t *testing.T, n stats.Network) {
	t.Helper()
	if n.Repaired < 5 || n.Lost > n.Repaired/4 {
		t.Errorf("%+v", n)
	}
}

func wantTone(t *testing.T, h *hop) {
	t.Helper()
	if tone := testkit.ReadWAV(t, h.path("out.wav")).Tone(0); math.Abs(tone.Hz-toneHz) > 10 {
		t.Errorf("heard %+v, with %+v", tone, testkit.ReadReport(t, h.path("report.json")).Audio)
	}
}

func TestServeIsRepaired(t *testing.T) {
	t.Parallel()
	program, clip := testkit.Playoutd(t), makeClip(t, 5, "160x96", "1600k")
	for name, flags := range map[string][]string{"plain": nil, "with a key": {"--key", "sixteen characters"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := newHop(t, 20*ms, 1)
			sender := h.serve(program, clip, []string{"--latency", "1s"}, flags...)
			h.loseForAWhile(30)
			sender.Wait()
			time.Sleep(time.Second) // the latency
			wantRepaired(t, h.stop().Video.Network)
			wantTone(t, h)
			if intact, total, smeared := h.comparePictures(clip); smeared > 0 || intact < total/2 {
				t.Errorf("%d of %d frames intact, and %d smeared", intact, total, smeared)
			}
		})
	}
}

func TestUnrepairedLossNeverSmears(t *testing.T) {
	t.Parallel()
	h, clip := newHop(t, 20*ms, 2), makeClip(t, 4, "160x96", "1600k")
	sender := h.serve(testkit.Playoutd(t), clip, []string{"--latency", "300ms", "--repair", "off"})
	h.loseForAWhile(10)
	sender.Wait()
	network := h.stop().Video.Network
	if intact, total, smeared := h.comparePictures(clip); smeared > 0 || intact == 0 || network.Lost == 0 || network.Requested > 0 {
		t.Errorf("%d of %d frames intact, and %d smeared, with %+v", intact, total, smeared, network)
	}
}
