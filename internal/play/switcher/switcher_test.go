package switcher

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Each string has a character for each second: x where the source would flow if it ran.
func TestWhatIsOnAirAndWhatRuns(t *testing.T) {
	for name, c := range map[string]struct {
		warm        bool
		sources     []string
		onAir, last string // last has x where the last source runs
	}{
		"a warm backup takes over at once, and gives way to a steady source": {true, []string{"xx..xxxxxxx", "xxxxxxxxxxx"}, "00111111100", "xxxxxxxxxxx"},
		"a source that stutters is not gone back to":                         {true, []string{"x.xxx.xxx.x", "xxxxxxxxxxx"}, "01111111111", "xxxxxxxxxxx"},
		"a warm backup does not jump the start":                              {true, []string{".xxx", "xxxx"}, "0000", "xxxx"},
		"a cold fallback waits for two seconds of silence":                   {false, []string{"x.x...xxxxxxx", "xxxxxxxxxxxxx"}, "0000011111100", "....xxxxxxx.."},
		"a dead fallback is passed over":                                     {false, []string{".......", ".......", "xxxxxxx"}, "0000022", "....xxx"},
		"with all down, the source has the air":                              {true, []string{"x......x", "xxx....."}, "01110000", "xxxxxxxx"},
		"the source is taken at once if the backup dies":                     {true, []string{"x.xx", "xxx."}, "0110", "xxxx"},
	} {
		s := Switcher{Policy: Policy{Down: 2 * time.Second, Steady: 5 * time.Second}}
		for i := range c.sources {
			s.Sources = append(s.Sources, Source{Warm: c.warm || i == 0})
		}
		const start = syncengine.Time(time.Hour)
		s.Restart(start, s.Policy.Down)
		var onAir, last strings.Builder
		for second := range c.onAir {
			for i, flows := range c.sources {
				source := &s.Sources[i]
				source.Flowing = source.Wanted && flows[second] == 'x'
				source.Ready = source.Flowing
			}
			fmt.Fprint(&onAir, s.Step(start.Add(time.Duration(second)*time.Second)))
			last.WriteString(map[bool]string{true: "x", false: "."}[s.Sources[len(s.Sources)-1].Wanted])
		}
		if onAir.String() != c.onAir || last.String() != c.last {
			t.Errorf("%s: on air %s, want %s; the last runs %s, want %s", name, &onAir, c.onAir, &last, c.last)
		}
	}
}
