package paced

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// burstySender makes a piece of media each period of its own clock. Each arrives up to delay late.
type burstySender struct {
	backlog, period, delay time.Duration
	ppm                    float64
	stallAt, stallFor      time.Duration
}

// day plays 24 hours, and returns the number of gaps, the lowest level of each hour, and the mean rate's error.
func (s burstySender) day() (gaps int, troughs [24]time.Duration, ppm float64) {
	random, clock := rand.New(rand.NewPCG(1, 2)), Clock{Cushion: time.Second, Live: true}
	reach, made, arrival, halfway := s.backlog, time.Duration(0), time.Duration(0), time.Duration(0)
	for at := tick; at < 24*time.Hour; at += tick {
		for arrival <= at && (at < s.stallAt || at > s.stallAt+s.stallFor) {
			reach, made = s.backlog+made, made+s.period
			arrival = time.Duration(float64(made)/(1+s.ppm/1e6)) + time.Duration(random.Int64N(int64(s.delay)))
		}
		was := clock.Running
		if clock.Advance(syncengine.Time(at), reach, false); was && !clock.Running {
			gaps++
		}
		if trough := &troughs[at/time.Hour]; *trough == 0 || reach-clock.Position < *trough {
			*trough = reach - clock.Position
		}
		if at == 12*time.Hour {
			halfway = clock.Stamp
		}
	}
	return gaps, troughs, (float64(clock.Stamp-halfway)/float64(12*time.Hour) - 1) * 1e6
}

func TestADayAtTheSendersPace(t *testing.T) {
	t.Parallel()
	for name, sender := range map[string]burstySender{
		"radio":                 {backlog: 4 * time.Second, period: 250 * time.Millisecond, delay: 400 * time.Millisecond},
		"radio with no backlog": {period: 100 * time.Millisecond, delay: 300 * time.Millisecond},
		"HLS":                   {backlog: 18 * time.Second, period: 6 * time.Second, delay: 4 * time.Second},
	} {
		for _, sender.ppm = range []float64{-200, 200} {
			gaps, troughs, ppm := sender.day()
			moved := troughs[23] - troughs[0]
			t.Logf("%s at %+.0f ppm: %d gaps, the level moved by %v, played at %+.1f ppm", name, sender.ppm, gaps, moved, ppm)
			if gaps > 0 || moved.Abs() > time.Second || math.Abs(ppm-sender.ppm) > 10 { // unsteered, it would move by 17 s
				t.Fail()
			}
		}
	}
}

func TestWhatAStallAddsIsPlayedOff(t *testing.T) {
	t.Parallel()
	gaps, troughs, _ := burstySender{backlog: 2 * time.Second, period: 250 * time.Millisecond, delay: 100 * time.Millisecond, stallAt: time.Hour, stallFor: 9 * time.Second}.day()
	if gaps != 1 || troughs[2] < troughs[0]+3*time.Second || (troughs[23]-troughs[0]).Abs() > 100*time.Millisecond {
		t.Errorf("%d gaps; levels %v", gaps, troughs)
	}
}

func TestAPauseHoldsThePositionButNotTheStamps(t *testing.T) {
	var clock Clock
	clock.FixAt(0, syncengine.Time(time.Second))
	for second, paused := range []bool{false, true, true, false} {
		clock.Advance(syncengine.Time(time.Duration(second+2)*time.Second), never, paused)
	}
	if clock.Position != 2*time.Second || clock.Stamp != 4*time.Second {
		t.Errorf("%+v", clock)
	}
}
