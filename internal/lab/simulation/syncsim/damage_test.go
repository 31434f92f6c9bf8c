package syncsim

import (
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
)

// lose drops the packets of about one picture.
func lose(when time.Duration) []Event {
	return []Event{at(when, func(s *Scenario) { s.Network.Loss = 1 }), at(when+30*ms, func(s *Scenario) { s.Network.Loss = 0 })}
}

func TestDamagedPicturesAreHeldOrShownAsThePolicySays(t *testing.T) {
	const early, late = 12520 * ms, 15850 * ms // keyframes come at 12 s and 16 s
	for name, c := range map[string]struct {
		policy      config.DamagePolicy
		lossAt      time.Duration
		pli         bool
		held, shown int
	}{
		"auto decodes on":             {config.DamagedAuto, early, false, 0, 103},
		"auto waits for a near key":   {config.DamagedAuto, late, false, 3, 0},
		"auto waits for an asked key": {config.DamagedAuto, early, true, 3, 0},
		"hold":                        {config.DamagedHold, early, false, 103, 0},
		"show":                        {config.DamagedShow, late, false, 0, 3},
	} {
		t.Run(name, func(t *testing.T) {
			r := play(t, func(s *Scenario) {
				s.Duration, s.Damaged, s.Events = 20*second, c.policy, lose(c.lossAt)
				s.Sender.GOP, s.Sender.PLI, s.Network.RoundTrip = 120, c.pli, 40*ms
			})
			held, shown := int(r.Report.Video.FramesDamaged), int(r.Report.Video.FramesDamagedShown)
			atMost(t, "error of pictures held back", held-c.held, min(c.held, 2))
			atMost(t, "error of damaged pictures shown", shown-c.shown, min(c.shown, 2))
			atMost(t, "other pictures missed", r.Missed-held, 2)
		})
	}
}

func TestThePictureKeepsMovingUnderLossThatCannotBeRepaired(t *testing.T) {
	r := play(t, func(s *Scenario) { s.Sender.GOP, s.Sender.Fragments, s.Network.Loss = 120, 3, 0.01 })
	atMost(t, "longest freeze", r.LongestFreeze, 300*ms)
	atMost(t, "latency", r.Latency.Most, 100*ms)
	atMost(t, "missed pictures", r.Missed, 45)
}

func TestAStreamIsJoinedBetweenKeyframes(t *testing.T) {
	join := func(policy config.DamagePolicy, noKeyframes bool) *Result {
		return play(t, func(s *Scenario) {
			s.Duration, s.Damaged, s.Sender.GOP, s.Sender.NoKeyframes, s.Sender.MutePicture = 20*second, policy, 60, noKeyframes, true
			s.Events = []Event{at(500*ms, func(s *Scenario) { s.Sender.MutePicture = false })}
		})
	}
	r := join(config.DamagedAuto, false)
	atMost(t, "wait beyond the keyframe", r.FirstPicture-2*second, 100*ms)
	atMost(t, "damaged pictures", int(r.Report.Video.FramesDamaged+r.Report.Video.FramesDamagedShown), 0)

	r = join(config.DamagedAuto, true)
	flawless(t, r, ms)
	atMost(t, "wait beyond 2 s of intra refresh, which is the latency and two pictures", r.FirstPicture-2500*ms, 160*ms)
	atMost(t, "wait with show", join(config.DamagedShow, true).FirstPicture-500*ms, 150*ms)
	if r = join(config.DamagedHold, true); r.FirstPicture != 0 || r.Report.Presenting() {
		t.Errorf("hold shows a picture at %v, and reports %+v", r.FirstPicture, r.Report.Video.Flow)
	}
}

func TestASenderThatOffersRepairsAndNeverAnswersIsNotWaitedFor(t *testing.T) {
	r := play(t, func(s *Scenario) {
		s.Sender.GOP, s.Sender.Fragments, s.Sender.NACK, s.Sender.PLI = 120, 3, true, true
		s.Network.Loss, s.Network.FeedbackLoss = 0.01, 1
	})
	atMost(t, "missed pictures", r.Missed, 45)
	atMost(t, "lip-sync at p95", r.LipSync.Quantile(0.95), ms)
}
