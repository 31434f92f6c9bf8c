package syncengine

import (
	"math"
	"testing"
	"time"
)

func TestOnlyASlowerUsualSampleRateIsBelievedInTheFirstSecond(t *testing.T) {
	const packet = 32 * time.Millisecond
	for _, c := range []struct{ declared, arriving, want float64 }{
		{11025, 8000, 8000},
		{48000, 16000, 16000},
		{48000, 38000, 48000}, // a narrow link
		{8000, 16000, 8000},   // a burst from a cache
	} {
		var line timeline
		line.open(int(c.declared), time.Second)
		for n := range time.Duration(25) {
			line.place(uint32(c.arriving*(n*packet).Seconds()), packet, Time(time.Hour+n*packet+n%3*time.Millisecond))
		}
		if got := 1e9 / line.tick; math.Abs(got-c.want) > 1 {
			t.Errorf("%+v: the rate in use is %.0f", c, got)
		}
	}
}
