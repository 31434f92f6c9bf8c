package repair

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/syncengine"
)

const ms = time.Millisecond

func TestParsePolicy(t *testing.T) {
	for policy := Auto; policy <= Off; policy++ {
		if got, err := ParsePolicy(" " + strings.ToUpper(policy.String())); got != policy || err != nil {
			t.Errorf("%v: %v, %v", policy, got, err)
		}
	}
	if _, err := ParsePolicy("sometimes"); err == nil || !strings.Contains(err.Error(), "in-time") {
		t.Errorf("error %v", err)
	}
}

func TestVerdicts(t *testing.T) {
	const soon, later = syncengine.Time(10 * ms), syncengine.Time(500 * ms)
	for name, c := range map[string]struct {
		Loss
		congested bool
		want      [5]Verdict // auto, selective, in-time, always, off
	}{
		"reference in time":       {Loss{Reference, later, later, 0}, false, [5]Verdict{Ask, Ask, Ask, Ask, Ignore}},
		"reference that heals":    {Loss{Reference, soon, later, 0}, true, [5]Verdict{Ask, Ask, Hopeless, Ask, Ignore}},
		"reference past healing":  {Loss{Key, soon, soon, 0}, false, [5]Verdict{Hopeless, Hopeless, Hopeless, Ask, Ignore}},
		"reference never resent":  {Loss{Unknown, soon, later, lateTries}, false, [5]Verdict{Hopeless, Hopeless, Hopeless, Hopeless, Ignore}},
		"disposable in time":      {Loss{Disposable, later, later, 0}, false, [5]Verdict{Ask, Ignore, Ask, Ask, Ignore}},
		"disposable on full path": {Loss{Disposable, later, later, 0}, true, [5]Verdict{Ignore, Ignore, Ask, Ask, Ignore}},
	} {
		for policy, want := range c.want {
			if got := Policy(policy).Decide(c.Loss, 0, 50*ms, c.congested); got != want {
				t.Errorf("%s, %v: %v, want %v", name, Policy(policy), got, want)
			}
		}
	}
}

// openGOPs returns frames of two packets in decoding order, with GOP 12 and M 3.
// A frame's timestamp is 100 times its place in display order.
func openGOPs(count int) (frames []Frame) {
	add := func(shown int, frameType FrameType) {
		first := int64(2 * len(frames))
		frames = append(frames, Frame{First: first, Last: first + 1, Timestamp: uint32(100 * shown), Type: frameType})
	}
	for anchor := 12; anchor < 12*(count+1); anchor += 3 {
		add(anchor, map[bool]FrameType{true: Key, false: Reference}[anchor%12 == 0])
		add(anchor-2, Disposable)
		add(anchor-1, Disposable)
	}
	return frames
}

func observe(x *Index, frames []Frame, lost func(int64) bool) {
	for _, f := range frames {
		for n := f.First; n <= f.Last; n++ {
			if !lost(n) {
				x.Observe(Sighting{Sequence: n, Timestamp: f.Timestamp, Type: f.Type, Continues: n > f.First, Marker: n == f.Last})
			}
		}
	}
}

func TestLostKeyframeOfAnOpenGOPDamagesFourteenFrames(t *testing.T) {
	frames, x := openGOPs(5), NewIndex(100)
	key := frames[36]
	observe(x, frames[:37], func(n int64) bool { return n == key.First })
	predicted := x.Damage(key.First)
	for _, f := range frames[37:] {
		x.Announce(f)
	}
	certain := x.Damage(key.First)
	firstDamaged := frames[37].Timestamp
	if certain.Type != Key || certain.Reach != Certain || (certain.Until-firstDamaged)/100+1 != 14 {
		t.Errorf("with the index: %+v", certain)
	}
	if predicted.Reach != Predicted || predicted.Until != certain.Until {
		t.Errorf("from the pattern: %+v", predicted)
	}
}

func TestInferenceNeverMisleads(t *testing.T) {
	frames := openGOPs(12)
	rapid.Check(t, func(t *rapid.T) {
		x, lost := NewIndex(200), rapid.SliceOfN(rapid.Int64Range(200, 270), 1, 50).Draw(t, "lost")
		observe(x, frames, func(n int64) bool { return slices.Contains(lost, n) })
		for _, n := range lost {
			d, own := x.Damage(n), frames[n/2]
			if d.Type != Unknown && d.Type != own.Type || d.Placed && d.Timestamp != own.Timestamp {
				t.Fatalf("packet %d of %+v is taken for %+v", n, own, d)
			}
		}
	})
}

func TestPacketsOverruleAnnouncements(t *testing.T) {
	x := NewIndex(8)
	x.Announce(Frame{First: 0, Last: 3, Timestamp: 100, Type: Disposable})
	x.Observe(Sighting{Sequence: 0, Timestamp: 900, Type: Reference})
	x.Announce(Frame{First: 0, Last: 3, Timestamp: 100, Type: Disposable})
	if d := x.Damage(2); d.Type == Disposable {
		t.Errorf("%+v", d)
	}
}

func TestIndexStaysOrderedAndBounded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := NewIndex(6)
		for range 50 {
			n, timestamp := rapid.Int64Range(0, 40).Draw(t, "sequence"), rapid.Uint32Range(0, 5).Draw(t, "timestamp")
			switch rapid.IntRange(0, 4).Draw(t, "action") {
			case 0:
				x.Announce(Frame{First: n, Last: n + rapid.Int64Range(-1, 9).Draw(t, "length"), Timestamp: timestamp})
			case 1:
				x.Forget(n)
			default:
				x.Observe(Sighting{Sequence: n, Timestamp: timestamp})
			}
			x.Damage(n + 1)
			for i, f := range x.frames {
				if f.Last < f.First || i > 0 && f.First <= x.frames[i-1].Last || cap(x.frames) != 6 {
					t.Fatalf("%+v", x.frames)
				}
			}
		}
	})
}

func TestDropOrder(t *testing.T) {
	var frames []Frame
	for _, letter := range "IPBBPBBPBB" {
		frames = append(frames, Frame{Type: FrameType(strings.IndexRune("?IPB", letter))})
	}
	var order []int
	for i := Victim(frames); i >= 0; i = Victim(frames) {
		frames[i].Dropped, order = true, append(order, i)
	}
	if want := []int{2, 5, 8, 3, 6, 9, 7, 4, 1, 0}; !slices.Equal(order, want) {
		t.Errorf("%v, want %v", order, want)
	}
}

func TestRoundTripIgnoresFreaksAndSeesQueues(t *testing.T) {
	var r RoundTrip
	for i := range 30 {
		r.Add(map[int]time.Duration{20: -29 * ms, 25: time.Second}[i] + 30*ms)
	}
	if r.Typical() != 30*ms || r.Timeout() > 35*ms || r.Queueing() {
		t.Errorf("typical %v, timeout %v", r.Typical(), r.Timeout())
	}
	for range 8 {
		r.Add(200 * ms)
	}
	if !r.Queueing() || r.Timeout() < 200*ms {
		t.Errorf("typical %v, timeout %v", r.Typical(), r.Timeout())
	}
}

func run(a *Allowance, length time.Duration, lostOf100 int) (changes int) {
	for ; length > 0; length -= 100 * ms {
		before := a.Value()
		a.Update(Period{Length: 100 * ms, Expected: 100, Lost: lostOf100, Detection: 20 * ms, Retry: 30 * ms})
		if a.Value() != before {
			changes++
		}
	}
	return changes
}

func TestAllowanceGrowsWithLossAndThenHoldsStill(t *testing.T) {
	var last time.Duration
	for _, loss := range []int{1, 5, 20} {
		var a Allowance
		run(&a, 10*time.Second, loss)
		if changes := run(&a, 10*time.Minute, loss); changes > 1 || a.Value() <= last {
			t.Errorf("at %d%%: %v, after %d more changes", loss, a.Value(), changes)
		}
		last = a.Value()
	}
}

func TestRareLossesDoNotSwingTheAllowanceForEver(t *testing.T) {
	var a Allowance
	for round := range 10 {
		changes := run(&a, 100*ms, 1) + run(&a, 100*time.Second, 0)
		if round > 3 && changes > 0 {
			t.Fatalf("it still changes in round %d", round)
		}
	}
	if run(&a, 10*time.Minute, 0); a.Value() != 0 {
		t.Errorf("%v after ten calm minutes", a.Value())
	}
}
