package layersim

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

func run(t testing.TB, c Config) Result {
	t.Helper()
	result, err := Run(c)
	testkit.Must(t, err)
	return result
}

func variants() map[string]Config {
	all := map[string]Config{}
	for name, change := range map[string]func(*Config){
		"preset":          func(*Config) {},
		"shallow queue":   func(c *Config) { c.Queue = 20 * time.Millisecond },
		"bloated queue":   func(c *Config) { c.Queue = 2 * time.Second },
		"long round trip": func(c *Config) { c.RoundTrip = 200 * time.Millisecond },
		"1% random loss":  func(c *Config) { c.Loss = 0.01 },
		"5% random loss":  func(c *Config) { c.Loss = 0.05 },
		"wide gap under the top level": func(c *Config) {
			c.Shares = [5][3]float64{{.01, .03, .10}, {.02, .06, .15}, {.04, .10, .26}, {.06, .18, .40}, {.09, .30, 1}}
		},
		"low rate": func(c *Config) { c.FullRate = 800e3 },
	} {
		c := Preset(adapt.Default)
		change(&c)
		all[name] = c
	}
	return all
}

// missedTarget names the first target that a run misses, or is empty.
func missedTarget(r Result, mostRises int) string {
	switch narrow, wide := r.Phases[1], r.Phases[2]; {
	case r.AudioMissed > 0:
		return fmt.Sprint("sound missed for ", r.AudioMissed)
	case r.LongestFreeze > 500*time.Millisecond:
		return fmt.Sprint("a freeze of ", r.LongestFreeze)
	case narrow.SettledUse < 0.7:
		return fmt.Sprintf("%.0f%% of the link used", 100*narrow.SettledUse)
	case narrow.SettledFalls > 0 || narrow.SettledChanges > mostRises:
		return fmt.Sprintf("%d changes of level once settled, %d of them falls", narrow.SettledChanges, narrow.SettledFalls)
	case wide.TopAfter < 0 || wide.TopAfter > 15*time.Second:
		return fmt.Sprint("the top level again after ", wide.TopAfter)
	}
	return ""
}

func TestTheDefaultRidesOutAFallInBandwidth(t *testing.T) {
	for name, c := range variants() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			mostRises := 1
			if name == "low rate" {
				mostRises = 2 // a limit that docs/recovery.md states
			}
			for c.Seed = range 2 {
				if miss := missedTarget(run(t, c), mostRises); miss != "" {
					t.Errorf("seed %d: %s", c.Seed, miss)
				}
			}
		})
	}
}

func TestAStallDoesNotShowInThePicture(t *testing.T) {
	c := Preset(adapt.Default)
	c.Phases, c.Stall, c.StallEvery = []Phase{{40 * time.Second, 1.5}}, 300*time.Millisecond, 4130*time.Millisecond
	if r := run(t, c); r.AudioMissed > 0 || r.Phases[0].TopAfter < 0 || r.Phases[0].TopAfter > 5*time.Second {
		t.Errorf("missed %v; %+v", r.AudioMissed, r.Phases)
	}
}

func TestOnlyTheDefaultRelievesCongestion(t *testing.T) {
	ours, table, off := run(t, Preset(adapt.Default)), run(t, Preset(adapt.Table)), run(t, Preset(adapt.Off))
	if a, b, c := ours.Phases[1].SettledLoss, table.Phases[1].SettledLoss, off.Phases[1].SettledLoss; a > 0.02 || b < 0.3 || c < 0.5 {
		t.Errorf("loss: default %v, table %v, off %v", a, b, c)
	}
	if table.LevelChanges == 0 || off.LevelChanges != 0 || off.AudioMissed == 0 || off.LongestFreeze < 10*time.Second {
		t.Errorf("the table changed level %d times; off %d times, missed %v and froze %v",
			table.LevelChanges, off.LevelChanges, off.AudioMissed, off.LongestFreeze)
	}
}

func TestAForeignReceiverSettlesAndRecovers(t *testing.T) {
	c := Preset(adapt.Default)
	c.Foreign, c.Phases[1].Length, c.Phases[2].Length = true, 2*time.Minute, 2*time.Minute
	if p := run(t, c).Phases; p[1].SettledLoss > 0.02 || p[1].SettledUse < 0.6 || p[2].TopAfter < 0 {
		t.Errorf("%+v", p)
	}
}

func TestASeedFixesTheRun(t *testing.T) {
	c := Preset(adapt.Default)
	c.Loss = 0.02
	if !reflect.DeepEqual(run(t, c), run(t, c)) {
		t.Error("two runs differ")
	}
}

func TestNonsenseIsRefused(t *testing.T) {
	for i, change := range []func(*Config){
		func(c *Config) { c.Phases = nil },
		func(c *Config) { c.Phases[0].Share = 0 },
		func(c *Config) { c.FullRate = 0 },
		func(c *Config) { c.Loss = 1 },
		func(c *Config) { c.Latency = 0 },
	} {
		c := Preset(adapt.Default)
		change(&c)
		if _, err := Run(c); err == nil {
			t.Errorf("change %d is accepted", i)
		}
	}
}
