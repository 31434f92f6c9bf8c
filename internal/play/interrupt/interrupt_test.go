package interrupt

import (
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Each character is half a second: # has packets, R is a request, C cancels, and E is the source's end.
func TestWhoIsOnAir(t *testing.T) {
	for name, c := range map[string]struct{ paging, door, want string }{
		"a pause for breath":     {".##.##....", "..........", ".000000..."},
		"a set time":             {"..........", "#R########", ".1111....."},
		"a second ring":          {"..........", "#R##R#####", ".1111111.."},
		"paging outranks":        {"..#.......", "#R########", ".1001....."},
		"and is not interrupted": {"####......", "#R########", "00000....."},
		"cancelled until quiet":  {"##C##..##.", "..........", "00.....000"},
		"a clip's end":           {"..........", "R#E.......", "11........"},
	} {
		all, got := []*Interrupt{{Priority: 2, OnPackets: true}, {Priority: 1, Length: 2 * time.Second}}, ""
		for tick := range len(c.want) {
			now := syncengine.Time(time.Hour).Add(time.Duration(tick) * time.Second / 2)
			for n, event := range [...]byte{c.paging[tick], c.door[tick]} {
				all[n].Flowing, all[n].Ended = event != '.' && event != 'E', event == 'E'
				switch event {
				case 'R':
					all[n].Request(now)
				case 'C':
					all[n].Cancel()
				}
			}
			got += ".01"[Choose(now, all)+1:][:1]
		}
		if got != c.want {
			t.Errorf("%s: %s, and not %s", name, got, c.want)
		}
	}
}

func TestARequestForADeadSourceLapses(t *testing.T) {
	i := &Interrupt{}
	i.Request(1)
	if Choose(2, []*Interrupt{i}) >= 0 || !i.Wanted() || Choose(syncengine.Time(time.Minute), []*Interrupt{i}) >= 0 || i.Wanted() {
		t.Errorf("%+v", i)
	}
}
