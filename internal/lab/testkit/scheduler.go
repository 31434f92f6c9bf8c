package testkit

import (
	"runtime"
	"sync"
	"time"
)

// WarmScheduler fills the caches of wait records that each of Go's processors keeps.
// Otherwise the runtime allocates one whenever a goroutine first waits on another
// processor, which goes on for minutes and would pass for the program's own doing.
func WarmScheduler() {
	var done sync.WaitGroup
	release := make(chan struct{})
	for range 200 * runtime.GOMAXPROCS(0) {
		done.Go(func() {
			<-release
			for began := time.Now(); time.Since(began) < 50*time.Microsecond; { //nolint:revive // so that the others spread out
			}
		})
	}
	time.Sleep(50 * time.Millisecond)
	close(release)
	done.Wait()
}
