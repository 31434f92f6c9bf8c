package adapt

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/syncengine"
)

func evenLadder() (ladder Ladder) {
	for i := range ladder {
		ladder[i] = Level{Rate: float64(i+1) * 100e3, Temporal: 3}
	}
	return ladder
}

// path carries 100 packets a period to a receiver that reports at its end.
type path struct {
	*Controller
	now      syncengine.Time
	sequence uint16
	lost     int32
}

func newPath(mode Mode, zone Zone) *path {
	p := &path{Controller: New(mode, evenLadder()), sequence: 65400} // it wraps at once
	p.period(0, zone)
	return p
}

func (p *path) period(lost int32, zone Zone) (level int) {
	for range 100 {
		p.now, p.sequence = p.now.Add(10*time.Millisecond), p.sequence+1
		p.Sent(p.now, Video, p.sequence, 1875, false)
	}
	p.lost += lost
	p.Report(p.now, Report{Track: Video, HighestSequence: p.sequence, CumulativeLost: p.lost, Zone: zone})
	ladder := evenLadder()
	return p.Level(p.now, 0, &ladder)
}

func TestEveryCellOfTheTableOnBothSidesOfItsEdges(t *testing.T) {
	unloaded, loaded, congested := [5]int{3, 2, 1, 0, 0}, [5]int{2, 1, 0, -1, -2}, [5]int{0, 0, -1, -2, -3}
	for lost, row := range map[int32][5]int{0: unloaded, 2: unloaded, 3: loaded, 4: loaded, 5: congested, 100: congested} {
		for i, want := range row {
			p := newPath(Table, Stable)
			p.period(50, Underflow)
			from := p.period(50, Underflow)
			if step := p.period(lost, Overflow+Zone(i)) - from; step != want {
				t.Errorf("%d%% lost in zone %d moves the level by %d, not %d", lost, i+1, step, want)
			}
		}
	}
	for loss, want := range map[float64]int{0.02: 1, 0.020001: 0, 0.04: 0, 0.040001: -1} {
		if tableStep(loss, Stable) != want || tableStep(loss, NoZone) != want {
			t.Errorf("a loss of %v does not move the level by %d", loss, want)
		}
	}
}

func TestTheTableKeepsItsRateAndItsBounds(t *testing.T) {
	p := newPath(Table, Stable)
	before, _ := p.Pace()
	if level := p.period(0, Overflow); level != Levels {
		t.Errorf("level %d above the top", level)
	}
	for range 6 {
		p.period(50, Underflow)
	}
	level := p.period(50, Underflow)
	if after, _ := p.Pace(); level != 1 || after != before || after == 0 {
		t.Errorf("level %d; the rate went from %v to %v", level, before, after)
	}
}

func TestAForeignReceiverIsSteeredByLossAndGetsNothingEarly(t *testing.T) {
	for _, mode := range []Mode{Default, Table} {
		p := newPath(mode, NoZone)
		clean, lossy := p.period(0, NoZone), p.period(50, NoZone)
		if _, lead := p.Pace(); clean != Levels || lossy >= clean || lead != 0 {
			t.Errorf("%s: level %d, then %d under loss, with a lead of %v", mode, clean, lossy, lead)
		}
		for range 40 {
			clean = p.period(0, NoZone)
		}
		if clean != Levels {
			t.Errorf("%s: still at level %d", mode, clean)
		}
	}
}

func TestASilentReceiverGetsTheTopLevelInRealTime(t *testing.T) {
	c, ladder := New(Default, evenLadder()), evenLadder()
	c.Level(0, 0, &ladder)
	level := c.Level(syncengine.Time(2*time.Second), 0, &ladder)
	if rate, lead := c.Pace(); level != Levels || rate != 0 || lead != 0 {
		t.Errorf("level %d at %v bit/s, %v ahead", level, rate, lead)
	}
}

func TestAStallIsNotTakenForASlowLink(t *testing.T) {
	l := link{rate: 1e6}
	const ms = time.Millisecond
	var now syncengine.Time
	observe := func(delivered float64, delay time.Duration) {
		now = now.Add(200 * ms)
		l.observe(now, &period{expected: 20, length: 200 * ms, from: now.Add(-400 * ms),
			sent: 8e5, delivered: delivered, leastDelay: delay, mostDelay: delay + ms}, 0)
	}
	observe(8e5, 5*ms)
	observe(8e5, 5*ms)
	observe(2e5, 150*ms)
	during := l.rate
	if observe(14e5, 5*ms); during > 4e5 || l.rate != 1e6 {
		t.Errorf("the estimate went to %v, then to %v", during, l.rate)
	}
}

func TestMotionIsKeptBeforeFidelity(t *testing.T) {
	ladder := evenLadder()
	ladder[0].Temporal, ladder[1].Temporal, ladder[2].Temporal = 1, 2, 1
	ladder[3].Temporal, ladder[9].Temporal = 2, 2
	for rate, want := range map[float64]int{1: 1, 150e3: 1, 350e3: 2, 450e3: 4, 1000e3: 9, 1099e3: 10, 9e9: 15} {
		if level := ladder.fit(rate); level != want {
			t.Errorf("level %d for %v bit/s, not %d", level, rate, want)
		}
	}
}

func TestAnyFeedbackLeavesSaneDecisions(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ladder := evenLadder()
		c := New(rapid.SampledFrom([]Mode{Default, Table, Off}).Draw(t, "mode"), ladder)
		var now syncengine.Time
		var sequence uint16
		for range 60 {
			now = now.Add(time.Duration(rapid.IntRange(0, 600).Draw(t, "ms")) * time.Millisecond)
			track := rapid.IntRange(-1, 2).Draw(t, "track")
			for range rapid.IntRange(0, 30).Draw(t, "packets") {
				sequence++
				c.Sent(now, track, sequence, 1200, false)
			}
			c.Report(now, Report{
				track, sequence - uint16(rapid.IntRange(-2, 40).Draw(t, "behind")),
				rapid.Int32().Draw(t, "lost"), Zone(rapid.IntRange(-1, 6).Draw(t, "zone")),
			})
			level := c.Level(now, time.Duration(rapid.IntRange(-5, 5).Draw(t, "lead"))*time.Second, &ladder)
			if rate, lead := c.Pace(); level < 1 || level > Levels || !(rate >= 0 && rate < 1e9) || lead < 0 || lead > 3*time.Second {
				t.Fatalf("level %d at %v bit/s, %v ahead", level, rate, lead)
			}
		}
	})
}

func TestSteeringAllocatesNothing(t *testing.T) {
	p, ladder := newPath(Default, Stable), evenLadder()
	if n := testing.AllocsPerRun(20, func() {
		p.now, p.sequence = p.now.Add(time.Second), p.sequence+1
		p.Sent(p.now, Video, p.sequence, 1200, false)
		p.Report(p.now, Report{HighestSequence: p.sequence, Zone: Stable})
		p.Level(p.now, time.Second, &ladder)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
