package syncsim

import (
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

func TestRecordedBFramesNeedTheirReorderingTime(t *testing.T) {
	late := func(latency time.Duration) int {
		var entries []Entry
		for n := range 200 {
			shown, at := n+[]int{-1, 2, -1}[n%3], time.Duration(n)*40*ms // I P B B P B B
			entries = append(entries, Entry{Medium: syncengine.Video, Ready: at, First: at, Last: at, Timestamp: uint32(3600 * max(shown, 0)), Disposable: n%3 != 1})
		}
		s := Replay(syncengine.Clocks{Video: pictureRate}, entries)
		s.Settle, s.Duration, s.Engine.Latency = 4*second, 7*second, latency
		r, err := Run(s)
		if err != nil || r.Shown == 0 || s.Recording.reorderDepth != 1 {
			t.Fatal(err, s.Recording.reorderDepth)
		}
		return r.Late + r.Missed
	}
	if short, enough := late(20*ms), late(60*ms); short == 0 || enough > 0 {
		t.Errorf("%d late at 20 ms, %d at 60 ms", short, enough)
	}
}
