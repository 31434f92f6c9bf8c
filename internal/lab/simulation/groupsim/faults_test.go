package groupsim_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	sim "github.com/playoutd/playoutd/internal/lab/simulation/groupsim"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

const (
	ms     = time.Millisecond
	second = time.Second
	tight  = 200 * time.Microsecond
)

// established returns a group that has played for a while, and its leader.
func established(t *testing.T, boards ...sim.Board) (*sim.World, *sim.Member) {
	t.Helper()
	t.Parallel()
	w := sim.NewWorld(*daySeed)
	w.TickEvery, w.PacketEvery = 20*ms, 50*ms
	for _, board := range boards {
		w.Join(board)
	}
	together(t, w.Run(45*second), tight)
	return w, leaderOf(t, w)
}

func alike(n int) []sim.Board { return make([]sim.Board, n) }

func leaderOf(t *testing.T, w *sim.World) *sim.Member {
	t.Helper()
	leaders := w.Leaders()
	if len(leaders) != 1 {
		t.Fatalf("%d leaders", len(leaders))
	}
	return leaders[0]
}

func aFollower(w *sim.World, leader *sim.Member) *sim.Member {
	if w.Members[0] == leader {
		return w.Members[1]
	}
	return w.Members[0]
}

func together(t *testing.T, f sim.Figures, within time.Duration) sim.Figures {
	t.Helper()
	if t.Log(f); len(f.Apart) == 0 || f.Percentile(100) > within || f.Steps > 0 {
		t.Errorf("want them within %v, with no step", within)
	}
	return f
}

// unmoved checks that the members stay together, at the latency that they had.
func unmoved(t *testing.T, w *sim.World, within time.Duration, during func() sim.Figures) {
	t.Helper()
	before := w.Run(second)
	if f := together(t, during(), within); f.Highest > before.Highest+5*ms || f.Lowest < before.Lowest-5*ms {
		t.Errorf("the latency was %v before", before.Highest)
	}
}

func lasting(w *sim.World, d time.Duration) func() sim.Figures {
	return func() sim.Figures { return w.Run(d) }
}

func hasRole(t *testing.T, m *sim.Member, want group.Role) {
	t.Helper()
	if got := m.Self().Role; got != want {
		t.Errorf("the member is %v, want %v", got, want)
	}
}

func TestAllKnowAllFromOneAddress(t *testing.T) {
	w, _ := established(t, alike(12)...)
	for _, m := range w.Members {
		others := m.Others()
		if len(others) != 11 {
			t.Errorf("a member knows %d others", len(others))
		}
		for _, o := range others {
			if !o.SameStream || o.Compared && (o.Offset.Abs() > 2*tight || math.Abs(o.PPM) > 220) {
				t.Errorf("a member sees %+v", o)
			}
		}
	}
}

func TestTheSlowestSetsTheLatencyUntilItLeaves(t *testing.T) {
	w, leader := established(t, alike(3)...)
	before := w.Run(second).Highest
	slow := w.Join(sim.Board{Path: 80 * ms})
	slow.Ignored = true
	together(t, w.Run(60*second), 5*tight)
	slow.Ignored = false
	if f := together(t, w.Run(30*second), tight); f.Lowest < before+75*ms || f.Highest > before+90*ms || leaderOf(t, w) != leader {
		t.Errorf("the latency was %v before", before)
	}
	slow.Kill()
	together(t, w.Run(100*second), tight)
	if f := w.Run(second); (f.Highest - before).Abs() > 5*ms {
		t.Errorf("the latency is %v, and was %v", f.Highest, before)
	}
}

func TestJoinersNeverTakeOver(t *testing.T) {
	w, leader := established(t, sim.Board{})
	for range 5 {
		w.Join(sim.Board{Side: 1, Ignored: true}) // they find each other first
	}
	w.Run(5 * second)
	for _, m := range w.Members {
		m.Side = 0
	}
	unmoved(t, w, 2*tight, lasting(w, 20*second))
	if leaderOf(t, w) != leader {
		t.Error("a joiner leads")
	}
}

func TestLeadersComeAndGoWithoutCreep(t *testing.T) {
	w, _ := established(t, alike(5)...)
	unmoved(t, w, 2*tight, func() (f sim.Figures) {
		for i := range 8 {
			if leader := leaderOf(t, w); i%2 == 0 {
				leader.Kill()
			} else {
				leader.Leave()
			}
			w.Join(sim.Board{})
			f.Add(w.Run(15 * second))
		}
		return f
	})
}

func TestAMemberBeyondTheCapIsLeftOutUntilItMends(t *testing.T) {
	for name, isLeader := range map[string]bool{"follower": false, "leader": true} {
		t.Run(name, func(t *testing.T) {
			w, bad := established(t, alike(4)...)
			if !isLeader {
				bad = aFollower(w, bad)
			}
			bad.Slowness, bad.Ignored = 900*ms, true
			unmoved(t, w, 2*tight, lasting(w, 40*second))
			hasRole(t, bad, group.LeftOut)
			bad.Slowness = 0
			unmoved(t, w, 2*tight, lasting(w, 240*second))
			hasRole(t, bad, group.Follower)
		})
	}
}

func TestOneBadMemberCannotDragTheRest(t *testing.T) {
	for name, misbehave := range map[string]func(*sim.Member, *rand.Rand){
		"jumping clock": func(m *sim.Member, r *rand.Rand) { m.StepClock(time.Duration(20+r.IntN(300)) * ms) },
		"racing clock":  func(m *sim.Member, _ *rand.Rand) { m.Slew = 0.05 },
		"wild demands": func(m *sim.Member, r *rand.Rand) {
			m.Tamper = func(message *group.Message) {
				message.State.Want = time.Duration(r.Int64N(int64(20*second))) - 10*second
			}
		},
		"garbage": func(m *sim.Member, r *rand.Rand) {
			m.Tamper = func(message *group.Message) {
				s := &message.State
				s.Role, s.Leader, s.Standing, s.Age = group.Leader, message.From, 255, time.Duration(r.Uint64())
				s.Latency, s.Drift, message.Replied = time.Duration(r.Uint64()), math.NaN(), syncengine.Time(r.Uint64())
				s.Points[0].At, s.Points[0].TicksPerSecond = syncengine.Time(r.Uint64()), math.Float64frombits(r.Uint64())
			}
		},
	} {
		for role, isLeader := range map[string]bool{"follower": false, "leader": true} {
			t.Run(name+"/"+role, func(t *testing.T) {
				w, bad := established(t, alike(4)...)
				if !isLeader {
					bad = aFollower(w, bad)
				}
				bad.Ignored = true
				random := rand.New(rand.NewPCG(*daySeed, 1))
				// A clock's error can hide in the jitter until it outgrows it.
				unmoved(t, w, w.Jitter, func() (f sim.Figures) {
					for range 40 {
						misbehave(bad, random)
						f.Add(w.Run(second))
					}
					return f
				})
			})
		}
	}
}

func TestAFlappingDemandStopsMovingTheGroup(t *testing.T) {
	w, leader := established(t, alike(3)...)
	bad, want := aFollower(w, leader), time.Duration(0)
	bad.Tamper = func(m *group.Message) { m.State.Want += want }
	flap := func(times int) (f sim.Figures) {
		for range 2 * times {
			want = 40*ms - want
			f.Add(w.Run(30 * second))
		}
		return f
	}
	flap(3)
	unmoved(t, w, 2*tight, func() sim.Figures { return flap(2) })
}

func TestGroupsThatMeetMergeWithoutAStep(t *testing.T) {
	w, leader := established(t, alike(3)...)
	others := []*sim.Member{w.Join(sim.Board{Side: 1, Path: 70 * ms}), w.Join(sim.Board{Side: 1, Path: 70 * ms})}
	w.Run(40 * second)
	for _, m := range others {
		m.Side = 0
	}
	together(t, w.Run(60*second), 75*ms)
	if together(t, w.Run(10*second), tight); leaderOf(t, w) != leader {
		t.Error("the larger group gave way")
	}
}

func TestEachStreamHasItsOwnLeader(t *testing.T) {
	w, _ := established(t, alike(2)...)
	for range 2 {
		w.Join(sim.Board{Stream: 1, Path: 200 * ms, Ignored: true})
	}
	unmoved(t, w, 2*tight, lasting(w, 30*second))
	for _, m := range w.Members {
		m.Ignored = !m.Ignored
	}
	if together(t, w.Run(10*second), tight); len(w.Leaders()) != 2 {
		t.Errorf("%d leaders", len(w.Leaders()))
	}
}

func TestAMemberWithBothMediaTiesSoundToPicture(t *testing.T) {
	w, _ := established(t, sim.Board{NoPicture: true}, sim.Board{NoPicture: true})
	screen, both := w.Join(sim.Board{NoSound: true, Path: 20 * ms}), w.Join(sim.Board{})
	if f := w.Run(90 * second); f.Steps > 0 || leaderOf(t, w) != both {
		t.Error(f)
	}
	together(t, w.Run(10*second), ms) // the picture is tied to the sound by arrivals
	hasRole(t, screen, group.Follower)
}

func TestSenderRestarts(t *testing.T) {
	w, leader := established(t, sim.Board{}, sim.Board{Path: 60 * ms}, sim.Board{})
	before := w.Run(second).Highest
	for _, m := range w.Members {
		m.Stream++
	}
	if f := w.Run(8 * second); f.Lowest < before-5*ms || f.Highest > before+10*ms || leaderOf(t, w) != leader {
		t.Errorf("%v; the latency was %v", f, before)
	}
	together(t, w.Run(20*second), tight)
}

func TestEveryPathGrowsLongerAtOnce(t *testing.T) {
	w, _ := established(t, alike(3)...)
	for _, m := range w.Members {
		m.Path += 400 * ms
	}
	w.Run(60 * second)
	together(t, w.Run(20*second), 2*tight)
}

func TestALossyNetworkAndAClockThatNTPSlews(t *testing.T) {
	w, leader := established(t, alike(4)...)
	w.Loss = 0.2
	together(t, w.Run(60*second), tight)
	aFollower(w, leader).Slew = 200e-6
	together(t, w.Run(30*second), 2*ms)
	if together(t, w.Run(30*second), tight); leaderOf(t, w) != leader {
		t.Error("the leader changed")
	}
}

func TestPTPIsUsedUnlessItIsWrong(t *testing.T) {
	w, leader := established(t, sim.Board{HasPTP: true}, sim.Board{HasPTP: true}, sim.Board{HasPTP: true})
	w.Jitter = 5 * ms
	together(t, w.Run(30*second), 30*time.Microsecond)
	wrong, plain := w.Join(sim.Board{HasPTP: true, PTPError: 20 * ms}), w.Join(sim.Board{})
	together(t, w.Run(40*second), 3*tight)
	if !aFollower(w, leader).Self().OnReference || wrong.Self().OnReference || plain.Self().OnReference {
		t.Error("the wrong members use PTP")
	}
}
