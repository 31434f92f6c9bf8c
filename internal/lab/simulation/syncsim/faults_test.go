package syncsim

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	ms     = time.Millisecond
	second = time.Second
)

func play(t *testing.T, change func(*Scenario)) *Result {
	t.Helper()
	s := Default()
	s.Duration = 40 * second
	change(&s)
	r, err := Run(s)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("lip-sync mean %v p95 %v; latency %v..%v; %d splices, %v concealed; %d shown, %d missed; held %v; rate %.0f ppm; origin %s",
		r.LipSync.Mean(), r.LipSync.Quantile(0.95), r.Latency.Least, r.Latency.Most, r.Splices, r.Concealed, r.Shown, r.Missed, r.Held, r.RateChange*1e6, r.Status.Origin)
	return r
}

func atMost[T int | float64 | time.Duration](t *testing.T, what string, got, limit T) {
	t.Helper()
	if got > limit || -got > limit {
		t.Errorf("%s is %v, want at most %v", what, got, limit)
	}
}

// flawless checks for unbroken sound and pictures, in sync.
func flawless(t *testing.T, r *Result, lipSync time.Duration) {
	t.Helper()
	if r.LipSync.Count == 0 {
		t.Fatal("no picture was shown with sound")
	}
	atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), lipSync)
	atMost(t, "splices", r.Splices, 0)
	atMost(t, "concealed sound", r.Concealed, 0)
	atMost(t, "missed pictures", r.Missed, 0)
}

func at(when time.Duration, change func(*Scenario)) Event { return Event{when, change} }

func TestCleanNetworkPlaysAtOnceAndInSync(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Settle = second })
	flawless(t, r, 200*time.Microsecond)
	atMost(t, "latency", r.Latency.Most, 95*ms)
	atMost(t, "first sound", r.FirstSound, 150*ms)
	atMost(t, "first picture", r.FirstPicture, 150*ms)
}

func TestThreeCrystalsAreMeasuredApart(t *testing.T) {
	for _, ppm := range [][3]float64{{150, -150, 40}, {-1000, 1000, 1000}, {1000, -1000, -1000}} {
		t.Run(fmt.Sprint(ppm), func(t *testing.T) {
			r := play(t, func(s *Scenario) {
				s.Duration, s.Settle, s.Network.Jitter, s.Screen.Hz = 90*second, 20*second, 5*ms, 60
				s.Sender.PPM, s.Card.PPM, s.Screen.PPM = ppm[0], ppm[1], ppm[2]
			})
			flawless(t, r, 9500*time.Microsecond)
			atMost(t, "change of latency", r.Latency.Most-r.Latency.Least, ms)
			atMost(t, "sender's error", r.Status.Audio.SenderPPM-ppm[0], 5)
			atMost(t, "card's error", r.Status.Audio.DevicePPM-ppm[1], 1)
			atMost(t, "screen's error", r.Status.Video.DevicePPM-ppm[2], 1)
		})
	}
}

func TestCardThatTellsItsPositionCoarsely(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Card = Card{PPM: 60, Step: 10 * ms} })
	flawless(t, r, ms)
	atMost(t, "wow", r.RateChange, 300e-6)
}

func TestLatePicturesWithBFramesRaiseTheLatency(t *testing.T) {
	for _, lag := range []time.Duration{0, 120 * ms, 700 * ms} {
		r := play(t, func(s *Scenario) { s.Sender.VideoLag, s.Sender.BFrames = lag, 2 })
		flawless(t, r, 200*time.Microsecond)
		atMost(t, "latency", r.Latency.Most, lag+100*ms)
	}
}

func TestSenderReportsAbsent(t *testing.T) {
	for _, bFrames := range []int{0, 2} {
		r := play(t, func(s *Scenario) {
			s.Sender = Sender{PPM: 100, PacketLength: 5 * ms, FrameRate: 30, BFrames: bFrames, Wrap: true}
			s.Network.Jitter, s.Network.Reorder = 20*ms, true
		})
		flawless(t, r, 3*ms)
	}
}

func TestSenderReportsLate(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Sender.ReportEvery, s.Sender.VideoLag, s.Settle = 0, 60*ms, 12*second
		s.Events = []Event{at(10*second, func(s *Scenario) { s.Sender.ReportEvery = 5 * second })}
	})
	atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
}

func TestSenderReportsWanderingBySeconds(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Sender.ReportWander = 3 * second })
	flawless(t, r, ms)
	if r.Status.Origin != syncengine.Arrivals {
		t.Errorf("the origin is taken from %s", r.Status.Origin)
	}
}

func TestOneCamerasTwoClocksDriftApart(t *testing.T) {
	for _, reports := range []time.Duration{0, 5 * second} {
		flawless(t, play(t, func(s *Scenario) {
			s.Duration, s.Settle, s.Sender.VideoPPM, s.Sender.ReportEvery = 2*time.Minute, 15*second, 2000, reports
		}), ms)
	}
}

func TestClockFarOffItsDeclaredRate(t *testing.T) {
	for _, factor := range []float64{1.002, 0.99, 1.05, 8000.0 / 11025, 10, 0.1} {
		t.Run(fmt.Sprint(factor), func(t *testing.T) {
			r := play(t, func(s *Scenario) {
				s.Duration, s.Settle, s.Sender.StampFactor, s.Sender.PacketLength, s.Network.Jitter = 70*second, 40*second, factor, 20*ms, 2*ms
			})
			flawless(t, r, 5*ms)
			atMost(t, "error of the measured rate", (1+r.Status.Audio.SenderPPM/1e6)/factor-1, 1e-3)
			if !r.Status.Audio.WrongClock || !r.Status.Video.WrongClock {
				t.Error("the wrong clocks are not reported")
			}
		})
	}
}

func TestSoundStampedFromAWallClock(t *testing.T) {
	flawless(t, play(t, func(s *Scenario) { s.Sender.PacketLength, s.Sender.StampScatter = 20*ms, 12*ms }), 10*ms)
}

func TestOneFrameStampedHoursAway(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Sender.PacketLength = 20 * ms
		s.Events = []Event{
			at(20*second-10*ms, func(s *Scenario) { s.Sender.StampShift = 3 * time.Hour }),
			at(20*second+10*ms, func(s *Scenario) { s.Sender.StampShift = 0 }),
		}
	})
	flawless(t, r, ms)
}

func TestLastingJumpOfTimestamps(t *testing.T) {
	for _, jump := range []time.Duration{time.Hour, -time.Hour, 2 * second, -2 * second} {
		r := play(t, func(s *Scenario) {
			s.Sender.VideoLag = 80 * ms
			s.Events = []Event{at(21*second, func(s *Scenario) { s.Sender.StampShift = jump })}
		})
		flawless(t, r, ms)
	}
}

func TestSenderRestart(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Sender.VideoLag, s.Sender.BFrames, s.Network.Jitter, s.Settle = 80*ms, 2, 5*ms, 17*second
		s.Events = []Event{at(16*second, func(s *Scenario) { s.Sender.Life++ })}
	})
	flawless(t, r, 3*ms)
}

func TestOutage(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Settle = 17300 * ms
		s.Events = []Event{
			at(12*second, func(s *Scenario) { s.Network.Loss = 1 }),
			at(17*second, func(s *Scenario) { s.Network.Loss = 0 }),
		}
	})
	flawless(t, r, ms)
	atMost(t, "latency", r.Latency.Most, 95*ms)
}

func TestSenderPausesAndCarriesOn(t *testing.T) {
	for _, pause := range []time.Duration{400 * ms, 5 * second} {
		r := play(t, func(s *Scenario) {
			s.Settle = 14*second + pause
			s.Events = []Event{
				at(12*second, func(s *Scenario) { s.Sender.Paused = true }),
				at(12*second+pause, func(s *Scenario) { s.Sender.Paused = false }),
			}
		})
		flawless(t, r, ms)
		atMost(t, "latency", r.Latency.Latest, 95*ms)
	}
}

func TestCardUnplugged(t *testing.T) {
	unplug := []Event{
		at(12*second, func(s *Scenario) { s.Card.Absent = true }),
		at(16*second, func(s *Scenario) { s.Card = Card{PPM: 200} }),
	}
	atMost(t, "pictures missed meanwhile", play(t, func(s *Scenario) { s.Events = unplug }).Missed, 0)
	flawless(t, play(t, func(s *Scenario) { s.Events, s.Settle = unplug, 16200*ms }), ms)
}

func TestOneMediumAlone(t *testing.T) {
	sound := play(t, func(s *Scenario) { s.Sender.FrameRate, s.Sender.PPM = 0, 300 })
	picture := play(t, func(s *Scenario) { s.Sender.PacketLength, s.Sender.PPM = 0, 300 })
	for _, r := range []*Result{sound, picture} {
		atMost(t, "faults", r.Splices+r.Missed, 0)
		atMost(t, "change of latency", r.Latency.Most-r.Latency.Least, ms)
		if r.Latency.Count == 0 {
			t.Error("nothing was presented")
		}
	}
}

func TestSoundJoinsLateAndLeaves(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Sender.MuteSound, s.Sender.PPM, s.Settle = true, 500, 2*second
		s.Events = []Event{
			at(10*second, func(s *Scenario) { s.Sender.MuteSound = false }),
			at(25*second, func(s *Scenario) { s.Sender.MuteSound = true }),
		}
	})
	atMost(t, "missed pictures", r.Missed, 0)
	atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
	atMost(t, "pictures short", 38*30-r.Shown, 2)
}

func TestLossIsRepairedInTime(t *testing.T) {
	for seed := range uint64(4) {
		r := play(t, func(s *Scenario) {
			s.Seed, s.Sender.NACK = seed, true
			s.Network = Network{Jitter: 20 * ms, Loss: 0.05, Burst: 2, RoundTrip: 30 * ms}
		})
		atMost(t, "splices", r.Splices, 1)
		atMost(t, "missed pictures", r.Missed, 3)
		atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
		atMost(t, "latency", r.Latency.Mean(), 300*ms)
	}
}

func TestLossWithoutRepairCostsNoLatency(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Network.Loss = 0.05 })
	atMost(t, "latency", r.Latency.Most, 95*ms)
	atMost(t, "concealed share beyond the loss", r.Concealed.Seconds()/30-0.05, 0.01)
	atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
}

func TestLatencyComesBackDownAfterABadSpell(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Duration, s.Settle, s.Network.Reorder = 150*second, 24*second, true
		s.Events = []Event{
			at(20*second, func(s *Scenario) { s.Network.Jitter = 200 * ms }),
			at(50*second, func(s *Scenario) { s.Network.Jitter = 0 }),
		}
	})
	flawless(t, r, ms)
	if r.Latency.Most < 250*ms {
		t.Errorf("the latency rose only to %v", r.Latency.Most)
	}
	atMost(t, "final latency", r.Latency.Latest, 90*ms)
	atMost(t, "change of pitch", r.RateChange, 0.0055)
}

func TestOneStallDoesNotRaiseTheLatency(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Settle = 22 * second
		s.Events = []Event{
			at(20500*ms, func(s *Scenario) { s.Network.Delay = 300 * ms }),
			at(20510*ms, func(s *Scenario) { s.Network.Delay = ms }),
		}
	})
	flawless(t, r, ms)
	atMost(t, "latency", r.Latency.Most, 97*ms)
}

func TestPathBecomesLonger(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Duration, s.Settle = 80*second, 25*second
		s.Events = []Event{at(20*second, func(s *Scenario) { s.Network.Delay = 100 * ms })}
	})
	flawless(t, r, ms)
	atMost(t, "final latency", r.Latency.Latest, 190*ms)
	atMost(t, "sender's error", r.Status.Audio.SenderPPM, 5)
}

func TestFixedLatencyStaysFixed(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Engine.Latency, s.Network.Jitter, s.Sender.PPM = 400*ms, 30*ms, -200 })
	flawless(t, r, ms)
	atMost(t, "error of latency", r.Latency.Mean()-400*ms, 5*ms)
}

func TestAudioOffsetDelaysTheSound(t *testing.T) {
	for _, offset := range []time.Duration{150 * ms, -150 * ms} {
		r := play(t, func(s *Scenario) { s.Engine.AudioOffset = offset })
		atMost(t, "error of offset", r.LipSync.Mean()+offset, ms)
		atMost(t, "faults", r.Splices+r.Missed, 0)
	}
}

func TestCadenceIsEven(t *testing.T) {
	for _, hz := range []float64{50, 60} {
		for _, fps := range []float64{24, 25, 30, 30000.0 / 1001} {
			t.Run(fmt.Sprintf("%.2f on %v", fps, hz), func(t *testing.T) {
				r := play(t, func(s *Scenario) {
					s.Duration, s.Sender.FrameRate, s.Sender.PPM, s.Network.Jitter = 100*second, fps, 100, 10*ms
					s.Screen.Hz, s.Screen.PPM = hz, -150
				})
				// In 90 s the crystals slip by 23 ms, which takes an odd picture or two.
				slips := 2 + int(90*math.Abs(hz-fps*math.Round(hz/fps)))
				if ratio := hz / fps; math.Abs(ratio-math.Round(ratio)) > 0.01 {
					atMost(t, "odd pictures", r.Shown-r.Held[int(ratio)]-r.Held[int(ratio)+1], 0)
				} else {
					atMost(t, "odd pictures", r.Shown-r.Held[int(math.Round(ratio))], slips)
				}
				flawless(t, r, time.Duration(0.6e9/hz))
			})
		}
	}
}

func TestMorePicturesThanVblanks(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Sender.FrameRate, s.Screen.Hz = 60, 50 })
	atMost(t, "vblanks without a new picture", 30*50-r.Shown, 2)
	atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), 12*ms)
}

func TestVideoAsMasterPullsTheSoundToTheVblanks(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Engine.Master, s.Screen.Hz, s.Screen.PPM = syncengine.Video, 60, 30 })
	flawless(t, r, ms)
}

func TestThePapersDeadBandIsFarWorseThanTheDefault(t *testing.T) {
	drift := func(s *Scenario) { s.Duration, s.Sender.PPM, s.Card.PPM = 2*time.Minute, 300, -100 }
	paper := play(t, func(s *Scenario) { drift(s); s.Engine.Threshold, s.Engine.Gain = 15*ms, 0.1 })
	if p95 := paper.LipSync.Quantile(0.95); p95 < 10*ms || p95 > 16*ms {
		t.Errorf("with a dead band of 15 ms, lip-sync is %v at p95", p95)
	}
	flawless(t, play(t, drift), 200*time.Microsecond)
}

func TestWaitingPolicies(t *testing.T) {
	for policy, waits := range map[syncengine.Waiting]bool{syncengine.PlayOn: false, syncengine.Block: true, syncengine.Substitute: true} {
		r := play(t, func(s *Scenario) {
			s.Engine.Waiting = policy
			s.Events = []Event{
				at(20*second, func(s *Scenario) { s.Sender.VideoLag = 350 * ms }),
				at(20400*ms, func(s *Scenario) { s.Sender.VideoLag = 0 }),
			}
		})
		if soundWaited, lostPictures := r.Concealed > 150*ms, r.Missed > 2; soundWaited != waits || lostPictures == waits {
			t.Errorf("policy %d: %v of sound held back, %d pictures missed", policy, r.Concealed, r.Missed)
		}
		atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
	}
}

func TestSlowDecoderSkipsThenPausesTheMasterThenAsksForHelp(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Events = []Event{at(15*second, func(s *Scenario) { s.Screen.DecodeTime = 40 * ms })}
	})
	if r.Missed == 0 || r.Status.Pauses == 0 || r.Status.Reschedules == 0 {
		t.Errorf("%d pictures skipped, %d pauses, %d requests", r.Missed, r.Status.Pauses, r.Status.Reschedules)
	}
	atMost(t, "sound lost to pauses", r.Concealed, 400*ms)
	atMost(t, "latency", r.Latency.Most, 300*ms)
}
