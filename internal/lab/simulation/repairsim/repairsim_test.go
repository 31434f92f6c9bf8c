package repairsim

import (
	"math"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const ms = time.Millisecond

func run(t *testing.T, c Config, frames int) Result {
	t.Helper()
	c.Traffic.Frames, c.Settle = frames, 3*time.Second
	r, err := Run(c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestTrafficHasThePapersMeans(t *testing.T) {
	sum, count := map[repair.FrameType]float64{}, map[repair.FrameType]float64{}
	for _, f := range PaperTraffic().Generate(1) {
		sum[f.Type] += float64(f.Bytes) * 8 / 1000
		count[f.Type]++
	}
	for frameType, want := range map[repair.FrameType]float64{repair.Key: 197.1, repair.Reference: 58, repair.Disposable: 19.6} {
		if mean := sum[frameType] / count[frameType]; math.Abs(mean/want-1) > 0.03 {
			t.Errorf("type %d: %.1f kbit, want %.1f", frameType, mean, want)
		}
	}
}

func TestSelectiveResendsLessWithNoMoreLongRuns(t *testing.T) {
	t.Parallel()
	selective, always := run(t, Lossy(repair.Selective, 0.05, 30*ms, 250*ms), 3000), run(t, Lossy(repair.Always, 0.05, 30*ms, 250*ms), 3000)
	if selective.ResentBytes > always.ResentBytes*3/4 || selective.LongRuns > always.LongRuns {
		t.Errorf("selective %+v\nalways %+v", selective, always)
	}
}

func TestLateRepairsHealWhereInTimeCanDoNothing(t *testing.T) {
	t.Parallel()
	pastThird := func(policy repair.Policy) int {
		c := Paper(policy, 340*ms)
		c.CellLoss = 2e-4
		return run(t, c, 1500).PastThird
	}
	selective, inTime, always, off := pastThird(repair.Selective), pastThird(repair.InTime), pastThird(repair.Always), pastThird(repair.Off)
	if selective > always || selective > off/3 || inTime != off {
		t.Errorf("selective %d, in-time %d, always %d, off %d", selective, inTime, always, off)
	}
}

func TestHeavyLossWithASecondOfLatency(t *testing.T) {
	t.Parallel()
	if r := run(t, Lossy(repair.Auto, 0.2, 30*ms, 950*ms), 1000); r.Damaged > r.Frames/100 {
		t.Errorf("%+v", r)
	}
}

func TestRepairTimeSufficesForAForeignSender(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		c := Lossy(repair.Auto, 0.05, 30*ms, 30*ms)
		c.Media.Jitter, c.Media.Reorder, c.Feedback.Loss = 20*ms, seed == 1, 0
		c.Sound, c.Foreign, c.AutoLatency, c.Seed = true, true, true, seed
		r := run(t, c, 600)
		if r.SoundMissed > 0 || r.Damaged > 2 || r.Resent > r.Lost*5/4 || r.MostRepairTime > 220*ms {
			t.Errorf("seed %d: %+v", seed, r)
		}
	}
}

func TestReorderingIsNotTakenForLoss(t *testing.T) {
	t.Parallel()
	c := Lossy(repair.Auto, 0, 30*ms, 60*ms)
	c.Media = netem.Config{Jitter: 20 * ms, Reorder: true}
	c.Sound, c.Foreign = true, true
	if r := run(t, c, 600); r.Resent > r.Packets/200 || r.Damaged+r.SoundMissed > 0 {
		t.Errorf("%+v", r)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	c := Paper(repair.Auto, 0)
	c.Traffic.M = 4
	if _, err := Run(c); err == nil {
		t.Error("a GOP of 15 with M 4 passed")
	}
}
