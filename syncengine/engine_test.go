package syncengine

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
)

const (
	testRate     = 48000
	testCapacity = 3 * testRate
	unitFrames   = 480
)

func newEngine(t rapid.TB, change func(*Config)) *Engine {
	config := DefaultConfig()
	if change != nil {
		change(&config)
	}
	e, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	e.Open(Clocks{Audio: testRate, Video: 90000})
	e.SoundFormat(testRate, testCapacity)
	e.CardOpened(testRate)
	e.ScreenOpened(0)
	return e
}

// bench plays an engine tick by tick: 10 ms of sound each, and a picture at every fourth.
type bench struct {
	t      rapid.TB
	e      *Engine
	ticks  int
	now    Time
	stored int // frames that a caller would hold
	media  MediaTime
	lag    float64 // of its resampler
}

func (b *bench) arrival(timestamp int) Arrival {
	return Arrival{Timestamp: uint32(timestamp), First: b.now, Last: b.now}
}

func (b *bench) admitSound(timestamp int) {
	if b.e.AdmitSound(b.now, b.arrival(timestamp), unitFrames) == Store {
		b.stored += unitFrames
	}
}

// tick moves time on and renders, as a player's pump does.
func (b *bench) tick() {
	b.ticks++
	b.now = b.now.Add(TickInterval)
	taken := Samples((b.ticks + 4) * unitFrames)
	b.e.CardPosition(taken, b.now.Add(4*TickInterval), false)
	b.e.Tick(b.now)
	b.stored -= b.e.StaleSound(b.now)
	for blocks := 0; ; blocks++ {
		block, due := b.e.PlanSound(b.now, taken, b.lag)
		if !due {
			break
		}
		if blocks > 200 || !(block.Step > 0.01 && block.Step < 100) {
			b.t.Fatalf("block %d of one tick has the step %v", blocks, block.Step)
		}
		wanted := float64(block.Frames)*block.Step - b.lag
		b.lag = math.Ceil(wanted) - wanted
		for need := int(math.Ceil(wanted)); need > 0; {
			piece := b.e.Feed(b.now, need)
			if piece.Frames <= 0 || piece.Frames > need {
				b.t.Fatalf("%d frames were needed and %d fed", need, piece.Frames)
			}
			need -= piece.Frames
			if b.stored -= piece.Drop; piece.From == Stored {
				b.stored -= piece.Frames
			}
		}
	}
	if b.stored != b.e.soundQueue.frames || b.stored < 0 || b.stored > testCapacity {
		b.t.Fatalf("the caller holds %d frames and the engine counts %d", b.stored, b.e.soundQueue.frames)
	}
}

func (b *bench) play(d time.Duration) {
	for range d / TickInterval {
		b.admitSound((b.ticks - 1) * unitFrames)
		if b.ticks%4 == 0 {
			b.media, _ = b.e.AdmitPicture(b.now, b.arrival(b.ticks*900), 0.1, false)
			b.e.Decoded(b.media, b.now, ms)
		}
		b.tick()
	}
}

func settled(t *testing.T, change func(*Config)) *bench {
	b := &bench{t: t, e: newEngine(t, change)}
	b.play(5 * time.Second)
	return b
}

func TestNothingAllocatesAfterNew(t *testing.T) {
	b := settled(t, nil)
	allocations := allocs.Count(func() {
		for range 100 {
			b.play(time.Second)
			plan := b.e.PlanPicture(b.now, b.media, false)
			b.e.Shown(plan, plan.Submit, plan.At)
			b.e.SenderReport(Audio, uint64(b.ticks/100)<<32, uint32(b.ticks*unitFrames), b.now)
			b.e.SenderReport(Video, uint64(b.ticks/100)<<32, uint32(b.ticks*900), b.now)
			b.e.Follow(b.now, b.e.Point(Audio, b.now), b.e.Point(Video, b.now))
			b.e.Deadline(Video, 0)
			b.e.Status(b.now)
		}
		b.e.Open(Clocks{Audio: testRate, Video: 90000})
		b.stored = 0
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestAnyInputLeavesTheEngineSoundAndItRecovers(t *testing.T) {
	seeded(t, 80, func(t *rapid.T) {
		b := &bench{t: t, e: newEngine(t, func(c *Config) {
			c.Master, c.Waiting = Medium(rapid.IntRange(0, 1).Draw(t, "master")), Waiting(rapid.IntRange(0, 2).Draw(t, "waiting"))
		})}
		stamp := rapid.OneOf(rapid.IntRange(-50000, 50000), rapid.IntRange(0, math.MaxUint32))
		for range 200 {
			m, wild := Medium(rapid.IntRange(0, 1).Draw(t, "medium")), b.ticks*unitFrames+stamp.Draw(t, "timestamp")
			switch rapid.IntRange(0, 9).Draw(t, "action") {
			case 0:
				b.play(time.Duration(rapid.IntRange(10, 300).Draw(t, "ms")) * ms)
			case 1:
				for range rapid.IntRange(1, 40).Draw(t, "silent ticks") {
					b.tick()
				}
			case 2, 3:
				b.admitSound(wild)
			case 4:
				media, _ := b.e.AdmitPicture(b.now, b.arrival(wild), rapid.Float64Range(0, 1.2).Draw(t, "fill"), m == Audio)
				if plan := b.e.PlanPicture(b.now, media, m == Audio); !plan.Skip {
					b.e.Shown(plan, b.now, b.now)
				}
			case 5:
				b.e.SenderReport(m, rapid.Uint64().Draw(t, "ntp"), uint32(wild), b.now)
			case 6:
				b.e.Restart(m)
			case 7:
				b.e.Clock(m, uint32(wild), b.now)
			case 8:
				b.e.Late(m, uint32(wild), b.now)
			case 9:
				b.e.Follow(b.now, Point{uint32(wild), b.now, rapid.Float64().Draw(t, "rate")}, Point{})
			}
		}

		b.play(40 * time.Second)
		before := b.e.Status(b.now)
		b.play(2 * time.Second)
		after := b.e.Status(b.now)
		if played := after.SoundPlayed - before.SoundPlayed; (played-2*time.Second).Abs() > 40*ms || after.Latency > b.e.config.MaxLatency {
			t.Errorf("afterwards, %v of 2 s is played, at a latency of %v", played, after.Latency)
		}
	})
}

func TestAdmissionStoresThenSkipsThenReschedules(t *testing.T) {
	b := settled(t, func(c *Config) { c.Latency = 300 * ms })
	admit := func(fill float64, disposable bool) Verdict {
		_, verdict := b.e.AdmitPicture(b.now, b.arrival(b.ticks*900), fill, disposable)
		return verdict
	}
	requested := func() bool { shift, ok := b.e.Reschedule(); return ok && shift < 0 }

	if admit(0.5, true) != Store || requested() {
		t.Error("a picture that fits is not simply stored")
	}
	if admit(0.8, true) != Store || !requested() {
		t.Error("the sender is not asked before the buffer runs out")
	}
	if admit(0.95, false) != Store || admit(1.01, false) != Overflow {
		t.Error("a reference is not kept for just as long as there is room")
	}
	var skipped time.Duration
	for admit(0.95, true) == Overflow {
		skipped += 40 * ms
	}
	if budget := scale(accountSpan, b.e.config.Video.Loss); skipped > budget || skipped < budget-40*ms {
		t.Errorf("%v was skipped on a budget of %v", skipped, budget)
	}
}

func TestNothingIsShedUnderTheLowerThreshold(t *testing.T) {
	b := settled(t, func(c *Config) { c.LowerThreshold = time.Second })
	if _, verdict := b.e.AdmitPicture(b.now, b.arrival(b.ticks*900), 0.95, true); verdict != Store {
		t.Errorf("the verdict is %v", verdict)
	}
}

func TestRefusedRescheduleMovesThePlayersOwnDelay(t *testing.T) {
	b := settled(t, nil)
	b.e.SetRepairTime(Audio, 500*ms)
	b.play(time.Second)
	before := b.e.Target()
	b.e.Refused(b.now, -200*ms)
	b.play(time.Second)
	if fell := before - b.e.Target(); (fell - 200*ms).Abs() > 5*ms {
		t.Errorf("the target fell by %v", fell)
	}
}

func TestRecurringReschedulesSlowThePlayoutWithinItsBudget(t *testing.T) {
	b := settled(t, nil)
	slowest := 1.0
	for range 8 {
		b.e.reschedule(b.now, 50*ms)
		b.play(1100 * ms)
		slowest = min(slowest, b.e.schedule.rate)
	}
	if slowest > 0.999 || slowest < 1-b.e.config.Audio.RateChange-1e-6 {
		t.Errorf("the slowest rate is %v", slowest)
	}
}

func TestSoundInItsExtendedIntervalIsPlayedWholeAndLaterSoundIsNot(t *testing.T) {
	for stall, whole := range map[int]bool{2: true, 7: false} {
		b := settled(t, nil)
		before, first := b.e.Status(b.now), b.ticks
		for range stall {
			b.tick()
		}
		for unit := first; unit < b.ticks; unit++ {
			b.admitSound((unit - 1) * unitFrames)
		}
		b.play(8 * time.Second)
		after := b.e.Status(b.now)
		if after.SoundConcealed == before.SoundConcealed || (after.SoundSkipped == before.SoundSkipped) != whole {
			t.Errorf("a stall of %d ticks: %v concealed, %v skipped", stall, after.SoundConcealed, after.SoundSkipped)
		}
		if skew := b.e.soundDue(b.e.sound.at).Sub(b.e.sound.media); skew.Abs() > 50*time.Microsecond {
			t.Errorf("a stall of %d ticks leaves a skew of %v", stall, skew)
		}
	}
}

func TestLatePictureIsShownInItsExtendedIntervalUnlessOvertaken(t *testing.T) {
	for _, c := range []struct {
		late       time.Duration
		more, skip bool
	}{{0, true, false}, {15 * ms, true, false}, {30 * ms, false, false}, {30 * ms, true, true}, {60 * ms, false, true}} {
		b := settled(t, func(c *Config) { c.SkipThreshold = 0.5 })
		plan := b.e.PlanPicture(b.now, b.media, false)
		b.e.Shown(plan, plan.Submit, plan.At)
		if got := b.e.PlanPicture(plan.At.Add(40*ms+c.late), b.media.Add(40*ms), c.more); got.Skip != c.skip {
			t.Errorf("%+v: skip is %v", c, got.Skip)
		}
	}
}

func TestIntervalIsCorrectedBySkewTimesGainOutsideTheThreshold(t *testing.T) {
	for skew, correction := range map[time.Duration]time.Duration{10 * ms: 0, 30 * ms: 3 * ms, -30 * ms: -3 * ms, 200 * ms: 200 * ms} {
		b := settled(t, func(c *Config) { c.Threshold, c.Gain = 15*ms, 0.1 })
		first := b.e.PlanPicture(b.now, b.media, false)
		b.e.Shown(first, first.Submit, first.At)
		b.e.origin.offset += skew
		second := b.e.PlanPicture(b.now, b.media.Add(40*ms), false)
		if got := second.At.Sub(first.At) - 40*ms; (got - correction).Abs() > 10*time.Microsecond {
			t.Errorf("a skew of %v changes the interval by %v, want %v", skew, got, correction)
		}
	}
}

func TestRTPInfoTiesTheMediaUntilReportsCome(t *testing.T) {
	b := &bench{t: t, e: newEngine(t, nil)}
	b.e.StartsAt(Audio, 0)
	b.e.StartsAt(Video, 9000) // so the pictures, which start at 0, are sent 100 ms late
	b.play(10 * time.Second)
	apart := b.e.Due(Video, b.e.timeline(Video).peek(9000)).Sub(b.e.Due(Audio, b.e.timeline(Audio).peek(0)))
	if apart.Abs() > time.Microsecond || b.e.Status(b.now).Origin != StartInfo {
		t.Errorf("they are %v apart, by %s", apart, b.e.Status(b.now).Origin)
	}
}

func TestMediaSentAheadOfAnExplicitClockFillTheBuffer(t *testing.T) {
	b := &bench{t: t, e: newEngine(t, nil)}
	b.e.Open(Clocks{Audio: 90000, Video: 90000, Shared: true})
	for range 500 { // sent 20% too fast
		b.e.Clock(Video, uint32(b.ticks*900), b.now)
		b.e.AdmitPicture(b.now, b.arrival(b.ticks*1080), 0.1, false)
		b.tick()
	}
	if s := b.e.Status(b.now); s.Video.Buffered < time.Second || math.Abs(s.Video.SenderPPM) > 1 {
		t.Errorf("%v is buffered, and the sender is thought to be %v ppm fast", s.Video.Buffered, s.Video.SenderPPM)
	}
}

func TestFollowerKeepsToItsLeaderAndLeaderToTheSlowest(t *testing.T) {
	leader, follower := settled(t, nil), settled(t, func(c *Config) { c.Latency = 120 * ms })
	for range 300 {
		leader.e.Lead(leader.now, follower.e.Target()-leader.e.Status(leader.now).Latency)
		follower.e.Follow(follower.now, leader.e.Point(Audio, leader.now), leader.e.Point(Video, leader.now))
		leader.play(100 * ms)
		follower.play(100 * ms)
	}
	for _, b := range []*bench{leader, follower} {
		if s := b.e.Status(b.now); (s.Latency-120*ms).Abs() > 50*time.Microsecond || s.SoundConcealed+s.SoundSkipped > 0 {
			t.Errorf("latency %v, %v concealed, %v skipped", s.Latency, s.SoundConcealed, s.SoundSkipped)
		}
	}
}

func TestMonitorNamesEachDevicesState(t *testing.T) {
	b := settled(t, nil)
	states := func() [2]DeviceState { s := b.e.Status(b.now); return [2]DeviceState{s.Audio.Device, s.Video.Device} }
	for _, step := range []struct {
		silence int
		want    DeviceState
	}{{0, Playing}, {30, Starved}, {100, Idle}} {
		for range step.silence {
			b.tick()
		}
		if got := states(); got != [2]DeviceState{step.want, step.want} {
			t.Errorf("the states are %v, want %s", got, step.want)
		}
	}
	if b.e.CardClosed(); states()[Audio] != Absent {
		t.Errorf("a closed card is %s", states()[Audio])
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for name, change := range map[string]func(*Config){
		"gain":    func(c *Config) { c.Gain = math.NaN() },
		"latency": func(c *Config) { c.Latency = time.Hour },
		"budget":  func(c *Config) { c.Audio.RateChange = 0 },
		"master":  func(c *Config) { c.Master = 2 },
	} {
		config := DefaultConfig()
		change(&config)
		if _, err := New(config); err == nil {
			t.Errorf("a bad %s is accepted", name)
		}
	}
}
