package realtime

import (
	"testing"
	"time"
)

func TestNoPostIsLost(t *testing.T) {
	var ping, pong Signal
	go func() {
		for range 20000 {
			ping.Wait()
			pong.Post()
		}
	}()
	for range 20000 {
		ping.Post()
		pong.Wait()
	}
	ping.WaitFor(time.Millisecond)
	ping.Post()
	if ping.Post(); !ping.Take() || ping.Take() {
		t.Error("two posts after a time-out should count as one")
	}
}
