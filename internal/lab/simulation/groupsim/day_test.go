package groupsim_test

import (
	"flag"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/groupsim"
)

var (
	dayMembers = flag.Int("members", 15, "the size of TestDay's group")
	dayLength  = flag.Duration("length", 16*time.Minute, "the virtual time that TestDay covers")
	daySeed    = flag.Uint64("seed", 1, "the seed of TestDay")
)

func TestDay(t *testing.T) {
	t.Parallel()
	var whole groupsim.Figures
	for _, chapter := range groupsim.Day(*daySeed, *dayMembers, *dayLength) {
		t.Logf("%-18s %v", chapter.Name, chapter.Figures)
		whole.Add(chapter.Figures)
	}
	t.Logf("%-18s %v", "all", whole)
	if whole.Percentile(99) > 200*time.Microsecond || whole.Steps > 0 || len(whole.Apart) < int((*dayLength-groupsim.Settle).Seconds()) {
		t.Error("want 0.2 ms at p99 throughout, and no step")
	}
}
