package syncsim

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// setBreak breaks or mends one medium at one stage, and returns words that the reason must have.
func setBreak(s *Scenario, m syncengine.Medium, stage stats.Stage, broken bool) string {
	spoil := func(how Spoil) {
		if s.Sender.Spoil[m] = 0; broken {
			s.Sender.Spoil[m] = how
		}
	}
	switch stage {
	case stats.Socket:
		*[...]*bool{&s.Sender.MuteSound, &s.Sender.MutePicture}[m] = broken
		return "no packets arrive"
	case stats.Packets:
		spoil(WrongType)
		return "payload type 98, but the SDP lists 96"
	case stats.AccessUnits:
		spoil(WrongFormat)
		return "hold nothing of the codec"
	case stats.Decoded:
		spoil(Undecodable)
		return "can be decoded"
	}
	*[...]*bool{&s.Card.Absent, &s.Screen.Absent}[m] = broken
	return "connect one"
}

// watch runs a world for a while, and checks each report against what the devices really present.
func watch(t *testing.T, w *world, d time.Duration) (r stats.Report, reason string) {
	t.Helper()
	for end := w.elapsed() + d; w.elapsed() < end; {
		if w.step(); w.elapsed()%(50*ms) != 0 && w.elapsed() < end {
			continue
		}
		w.session.Report(w.now, &r)
		reason = w.session.Diagnose(w.now).Reason
		if idle := w.now.Sub(min(w.screen.shownAt, w.card.soundedAt)); r.Presenting() && idle > 2100*ms {
			t.Fatalf("healthy at %v, with a device idle for %v", w.elapsed(), idle)
		}
		if r.Presenting() != (reason == "") {
			t.Fatalf("at %v: healthy %v, with the reason %q", w.elapsed(), r.Presenting(), reason)
		}
	}
	return r, reason
}

func TestTheStatusNamesTheStageAtWhichAMediumIsBroken(t *testing.T) {
	for seed := range uint64(40) {
		m, stage, fromStart := syncengine.Medium(seed%2), stats.Stages[seed/2%5], seed/10%2 == 0
		t.Run(fmt.Sprint(m, " ", stage, " ", seed), func(t *testing.T) {
			t.Parallel()
			dice, s := rand.New(rand.NewPCG(seed, 0)), Default()
			s.Seed, s.Sender.GOP, s.Sender.BFrames, s.Sender.Fragments = seed, 1+dice.IntN(10), dice.IntN(3), 1+dice.IntN(4)
			s.Sender.NACK, s.Network.Jitter, s.Network.Loss = dice.IntN(2) == 0, time.Duration(dice.IntN(40))*ms, dice.Float64()/100
			setBreak(&s, m, stage, fromStart)
			w, err := newWorld(s)
			testkit.Must(t, err)
			if !fromStart {
				if _, reason := watch(t, w, 2*second+time.Duration(dice.IntN(5000))*ms); reason != "" {
					t.Fatal("before the break:", reason)
				}
			}

			words := setBreak(&w.Scenario, m, stage, true)
			r, reason := watch(t, w, 3*second)
			flows := [...]stats.Flow{r.Audio.Flow, r.Video.Flow}
			if flows[m].StoppedAt != stage || flows[1-m].StoppedAt != "" || !strings.Contains(reason, words) || !strings.HasPrefix(reason, m.String()) {
				t.Fatalf("%+v, with the reason %q", flows, reason)
			}

			setBreak(&w.Scenario, m, stage, false)
			if _, reason = watch(t, w, 3*second); reason != "" {
				t.Fatal("once mended:", reason)
			}
		})
	}
}

func TestTheStateIsPlayingOnlyWhileSomethingCanBePresented(t *testing.T) {
	s := Default()
	s.Network.Loss = 1
	w, err := newWorld(s)
	testkit.Must(t, err)
	for _, step := range []struct {
		loss   float64
		spoil  Spoil
		state  stats.State
		reason string
	}{
		{1, 0, stats.Waiting, "waiting for the sender"},
		{0, WrongFormat, stats.Waiting, "packets arrive, but hold nothing"},
		{0, 0, stats.Playing, ""},
		{1, 0, stats.NoSignal, "the signal is lost"},
	} {
		w.Network.Loss, w.Sender.Spoil = step.loss, [2]Spoil{step.spoil, step.spoil}
		watch(t, w, 3*second)
		if d := w.session.Diagnose(w.now); d.State != step.state || !strings.HasPrefix(d.Reason, step.reason) {
			t.Errorf("%+v, want %+v", d, step)
		}
		atMost(t, "allocations", allocs.Count(func() { w.session.Diagnose(w.now) }), 0)
	}
}

func TestAMediumThatIsAbsentOrSlowIsNoFault(t *testing.T) {
	for name, change := range map[string]func(*Sender){
		"no sound":            func(s *Sender) { s.PacketLength = 0 },
		"no picture":          func(s *Sender) { s.FrameRate = 0 },
		"a picture every 4 s": func(s *Sender) { s.FrameRate = 0.25 },
	} {
		if r := play(t, func(s *Scenario) { s.Duration = 23500 * ms; change(&s.Sender) }).Report; !r.Presenting() {
			t.Errorf("%s: %+v, %+v", name, r.Audio.Flow, r.Video.Flow)
		}
	}
}
