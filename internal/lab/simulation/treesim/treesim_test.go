package treesim

import (
	"math"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func small() Config {
	c := Preset()
	c.Depth, c.Packets = 4, 300
	return c
}

func TestLossesMatchTheLinksAndRunsRepeat(t *testing.T) {
	c := small()
	c.Depth, c.Packets, c.Loss = 1, 3000, 0.05
	r, err := Run(c)
	testkit.Must(t, err)
	if share := float64(r.Losses) / float64(r.Receivers*c.Packets); math.Abs(share-(1-0.95*0.95)) > 0.015 {
		t.Errorf("two links of 5%% lost %.3f", share)
	}
	if r.ReceiverNACKs >= r.Losses || r.SenderNACKs*10 >= r.Losses || r.Missed*4 >= r.Losses {
		t.Errorf("too little suppression, merging or repair: %+v", r)
	}
	if again, _ := Run(c); again != r {
		t.Errorf("the same seed gave %+v and %+v", r, again)
	}
}

func TestAPerfectTreeIsSilent(t *testing.T) {
	c := small()
	c.Loss = 0
	if r, _ := Run(c); r != (Result{Config: c, Relays: 15, Receivers: 450}) {
		t.Errorf("%+v", r)
	}
}

func TestPERSparesRequestsThatCannotHelp(t *testing.T) {
	c := small()
	c.Buffer, c.Loss = c.TreeDelay, 0.05
	both, err := Compare(c)
	testkit.Must(t, err)
	if plain, per := both.Plain, both.PER; per.ControlPerReceiver() >= plain.ControlPerReceiver() {
		t.Errorf("with PER %+v, without %+v", per, plain)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	for _, spoil := range []func(*Config){
		func(c *Config) { c.Depth = 9 }, func(c *Config) { c.Loss = math.NaN() }, func(c *Config) { c.Buffer = 0 },
	} {
		c := small()
		spoil(&c)
		if _, err := Run(c); err == nil {
			t.Errorf("ran %+v", c)
		}
	}
}
