package syncsim

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var seeds = flag.Int("seeds", 36, "how many seeds of bad Wi-Fi to try")

func TestAStalledPumpLeavesNoLastingLatency(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Settle = 17 * second
		s.Events = []Event{at(15300*ms, func(s *Scenario) { s.Stall = 200 * ms })}
	})
	flawless(t, r, ms)
	atMost(t, "latency", r.Latency.Most, 95*ms)
	if r.Status.Underruns == 0 {
		t.Error("the stall did not empty the card")
	}
}

func TestAChangeOfLayoutOrRateLeavesNoGap(t *testing.T) {
	change := func(to func(*Scenario)) *Result {
		return play(t, func(s *Scenario) {
			s.Duration, s.Sender.PacketLength, s.Events = 20*second, 20*ms, []Event{at(15*second, to)}
			s.Engine.Latency = 400 * ms // so that much of the old sound still waits
		})
	}
	flawless(t, change(func(s *Scenario) { s.Sender.Channels = 6 }), ms)
	for _, rate := range []int{32000, 44100} {
		r := change(func(s *Scenario) { s.Sender.SampleRate = rate })
		if r.Report.Audio.SampleRate != rate {
			t.Errorf("it plays at %d Hz", r.Report.Audio.SampleRate)
		}
		// The card's blocks are 5 ms long, and one cannot hold both rates.
		atMost(t, "concealed sound", r.Concealed, 5*ms)
		atMost(t, "sound passed over", r.Unplayed, 6*ms)
		atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
	}
}

// badWiFi has bursts of loss, and jitter that does not reorder. Repairs have no jitter, and are lost singly.
func badWiFi(s *Scenario) {
	s.Duration, s.Settle, s.SampleEvery, s.Card.PPM = 50*second, 15*second, second/2, 90
	s.Sender.NACK, s.Sender.BFrames, s.Sender.GOP, s.Sender.Fragments, s.Sender.KeyFragments = true, 3, 8, 3, 12
	s.Network = Network{Jitter: 60 * ms, Loss: 0.08, Burst: 5, PortsApart: true, RoundTrip: 55 * ms}
}

// Now and then a burst takes every sender report of the first 20 s, or outlasts the latency. So one seed in 40 may miss a target.
func TestBadWiFiKeepsLipSyncAndIsNoWrongClock(t *testing.T) {
	misses := 0
	for n := range uint64(*seeds) {
		seed := 64 + n // with 84, the first few arrivals line up by chance
		s := Default()
		badWiFi(&s)
		s.Seed = seed
		r, err := Run(s)
		testkit.Must(t, err)
		if at := slices.IndexFunc(r.Series, func(s Sample) bool { return s.WrongClock }); at >= 0 {
			t.Errorf("seed %d: a wrong clock at %v", seed, r.Series[at].At)
		}
		p95, p99 := r.LipSync.Quantile(0.95), r.LipSync.Quantile(0.99)
		if r.Shown == 0 || p95 > 2*ms || p99 > 5*ms || r.Concealed > 10*ms || r.Missed > 10 || r.Latency.Mean() > 500*ms {
			misses++
			t.Logf("seed %d: lip-sync %v at p95 and %v at p99, %v concealed, %d pictures missed, latency %v", seed, p95, p99, r.Concealed, r.Missed, r.Latency.Mean())
		}
	}
	t.Logf("%d of %d seeds miss a target", misses, *seeds)
	atMost(t, "seeds that miss a target", misses, *seeds/40)
}

// While a queue fills steadily, nothing can tell it from a slow sender.
func TestAWrongClockVerdictIsTakenBack(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Duration, s.Settle, s.SampleEvery, s.Network.Jitter = 90*second, 70*second, second, 30*ms
		for n := range time.Duration(1000) {
			s.Events = append(s.Events, at(10*second+n*10*ms, func(s *Scenario) { s.Network.Delay = n * ms }))
		}
	})
	if !r.Series[19].WrongClock || r.Series[32].WrongClock || r.Status.Audio.WrongClock || r.Status.Video.WrongClock {
		t.Errorf("a wrong clock: %v as the queue fills, %v soon after, %+v at the end", r.Series[19].WrongClock, r.Series[32].WrongClock, r.Status)
	}
	flawless(t, r, 2*ms)
}

func TestAWrongClockIsFoundOnBadWiFi(t *testing.T) {
	for _, factor := range []float64{44100.0 / 48000, 2} {
		r := play(t, func(s *Scenario) { badWiFi(s); s.Sender.StampFactor = factor })
		atMost(t, "error of the measured rate", (1+r.Status.Audio.SenderPPM/1e6)/factor-1, 0.005)
	}
}

func TestUselessTimestampsFallBackToArrivalTimes(t *testing.T) {
	for name, spoil := range map[string]func(*Sender){
		"constant in pictures":   func(s *Sender) { s.StampsStand[1] = true },
		"constant with B frames": func(s *Sender) { s.StampsStand[1], s.BFrames, s.GOP = true, 2, 10 },
		"constant in sound":      func(s *Sender) { s.StampsStand[0] = true },
		"constant in both":       func(s *Sender) { s.StampsStand = [2]bool{true, true} },
		"in milliseconds":        func(s *Sender) { s.StampFactor = 1.0 / 90 },
		"in frames":              func(s *Sender) { s.StampFactor = 1.0 / 3000 },
		"far too fine":           func(s *Sender) { s.StampFactor = 25 },
	} {
		t.Run(name, func(t *testing.T) {
			r := play(t, func(s *Scenario) {
				s.Duration, s.Sender.PacketLength, s.Sender.PPM, s.Network.Jitter = 20*second, 20*ms, 100, 4*ms
				spoil(&s.Sender)
			})
			flawless(t, r, 40*ms)
			if !r.Report.Audio.WrongClock && !r.Report.Video.WrongClock {
				t.Error("the timestamps are not reported")
			}
		})
	}
}

func TestTimestampsThatMoveAgainAreUsedAgain(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Settle, s.Sender.StampsStand[1], s.Sender.VideoLag = 25*second, true, 60*ms
		s.Events = []Event{at(10*second, func(s *Scenario) { s.Sender.StampsStand[1] = false })}
	})
	if flawless(t, r, ms); r.Report.Video.WrongClock {
		t.Error("the verdict stands")
	}
}
