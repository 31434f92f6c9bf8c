package grid

import (
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

func second(n int) syncengine.Time { return syncengine.Time(time.Hour + time.Duration(n)*time.Second) }

func TestSourcesTakeTurnsAndWarmUpFirst(t *testing.T) {
	p := Pages{Tiles: 2, Sources: 5, Turn: 10 * time.Second}
	want := map[int]string{0: "SS...", 6: "SSww.", 10: "..SS.", 19: "..SSw", 20: "....S", 30: "SS...", 60: "ww.S.", 62: "SS...", 71: "..SS."}
	for n := range 72 {
		if p.Full = 0; n > 31 && n <= 61 {
			p.Full = 4
		}
		p.Step(second(n))
		got := []byte(".....")
		for i := range got {
			if p.Shown(i) {
				got[i] = 'S'
			} else if p.Wanted(second(n), i) {
				got[i] = 'w'
			}
		}
		if want[n] != "" && string(got) != want[n] {
			t.Errorf("at %d s: %s, and not %s", n, got, want[n])
		}
	}
}

func TestSheddingFindsWhatTheBoardCanDoAndLetsGoAgain(t *testing.T) {
	s, level, overloadedFor := Shedder{Tiles: 9}, 0, 0
	for n := range 4200 {
		capacity := 5
		if n >= 3600 {
			capacity = 9
		}
		late := max(0, 9-level-capacity)
		if overloadedFor += min(late, 1); n == 3599 && (level != 4 || overloadedFor > 50) {
			t.Errorf("after an hour %d tiles are shed, and it was overloaded for %d s", level, overloadedFor)
		}
		level = s.Step(second(n), late > 0)
	}
	if level != 0 {
		t.Errorf("%d tiles are still shed", level)
	}
}

func TestSizes(t *testing.T) {
	for text, tiles := range map[string]int{"2x2": 4, "4 X 3": 12, "1×2": 2, "5x1": 0, "2": 0, "0x2": 0, "2x2x2": 0} {
		if columns, rows, err := ParseSize(text); columns*rows != tiles || (err == nil) != (tiles > 0) {
			t.Errorf("%q: %d by %d, %v", text, columns, rows, err)
		}
	}
}
