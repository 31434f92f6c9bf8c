package tree_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

// Thirty children miss the packet that their relay missed, and it asks once.
func Example() {
	var asked tree.Merger
	requests := 0
	for child := range 30 {
		now := syncengine.Time(0).Add(time.Duration(child) * time.Millisecond)
		if tree.Decide(tree.Request{}) == tree.AskParent && asked.Admit(now, 4711, 50*time.Millisecond) {
			requests++
		}
	}
	fmt.Println(requests, "request upstream")
	// Output: 1 request upstream
}

func TestDecideFollowsThePaper(t *testing.T) {
	for request, want := range map[tree.Request]tree.Action{
		{Cached: true}:                                tree.Resend,
		{Cached: true, PER: true, Intra: true}:        tree.Resend,
		{Intra: true, NextGOPCached: true}:            tree.AskParent,
		{PER: true, NextGOPCached: true}:              tree.Drop,
		{PER: true, Intra: true}:                      tree.AskNextGOP,
		{PER: true, Intra: true, NextGOPCached: true}: tree.SendNextGOP,
	} {
		if got := tree.Decide(request); got != want {
			t.Errorf("%+v: got %v, want %v", request, got, want)
		}
	}
}

func TestMergerPassesARetryButDoesNotTimeIt(t *testing.T) {
	var m tree.Merger
	if !m.Admit(0, 0, 10) || m.Admit(9, 0, 10) || !m.Admit(9, 1, 10) || !m.Admit(10, 0, 10) {
		t.Error("merged the wrong requests")
	}
	if _, known := m.Answered(12, 0); known {
		t.Error("timed a repeated request")
	}
	if took, known := m.Answered(12, 1); !known || took != 3 {
		t.Errorf("the answer took %v, %v", took, known)
	}
}

func TestAllowanceBoundsAFlood(t *testing.T) {
	var a tree.Allowance
	drain := func() (spent int) {
		for a.Spend(1024) {
			spent += 1024
		}
		return spent
	}
	opening := drain()
	a.Earn(4096)
	earned := drain()
	a.Earn(1 << 30)
	if saved := drain(); opening != 64<<10 || earned != 4096 || saved != 1<<20 {
		t.Errorf("spent %d at first, %d of 4096 earned, and %d of savings", opening, earned, saved)
	}
}

func TestThinnerSettlesAndRecovers(t *testing.T) {
	var thinner tree.Thinner
	var step tree.Thinning
	now := syncengine.Time(time.Hour)
	run := func(length time.Duration, fits tree.Thinning) (shareFitting float64) {
		const period = 500 * time.Millisecond
		for range length / period {
			loss := 0.3
			if step >= fits {
				loss = 0
			}
			now = now.Add(period)
			if step = thinner.Report(now, loss); step == fits {
				shareFitting += float64(period) / float64(length)
			}
		}
		return shareFitting
	}
	for _, fits := range []tree.Thinning{tree.ReferencePictures, tree.KeyPictures, tree.AllPictures} {
		if share := run(15*time.Minute, fits); share < 0.9 {
			t.Errorf("on a link that fits step %d, it was there for %.2f of the time", fits, share)
		}
	}
	if thinner.Report(now, 0.5) != tree.AllPictures {
		t.Error("one burst thinned the stream")
	}
}
