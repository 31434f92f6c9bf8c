package syncengine

import (
	"testing"
	"time"
)

func TestOnlyFrequentOrHarmfulPeaksRaiseTheNeed(t *testing.T) {
	const usual = 10 * time.Millisecond
	for _, c := range []struct {
		every      int // seconds
		peak, want time.Duration
	}{
		{100, 300 * time.Millisecond, usual},
		{10, 20 * time.Millisecond, usual},
		{10, 60 * time.Millisecond, 60*time.Millisecond - usualPace.rareAllowance()},
		{2, 20 * time.Millisecond, 20 * time.Millisecond},
	} {
		var log needLog
		for second := range needSeconds {
			now := Time(second) * Time(time.Second)
			if log.add(now, usual); second%c.every == 0 {
				log.add(now, c.peak)
			}
		}
		if got := log.need(&usualPace); got != c.want {
			t.Errorf("with %v every %d s the need is %v, want %v", c.peak, c.every, got, c.want)
		}
	}
}
