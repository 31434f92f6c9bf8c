package app

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestWatchdogStarvesWhileThePipelineIsStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var progress, feeds atomic.Uint64
		go whileProgressing(t.Context(), time.Second, progress.Load, func() { feeds.Add(1) })
		time.Sleep(time.Second / 2)
		for second, rises := range []uint64{0, 1, 1, 0, 0, 0, 1} {
			progress.Add(rises)
			time.Sleep(time.Second)
			if got := feeds.Swap(0); got != rises {
				t.Errorf("second %d: fed %d times", second, got)
			}
		}
	})
}
