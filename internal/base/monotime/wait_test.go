package monotime

import (
	"context"
	"testing"
	"time"
)

func TestNoPauseOutrunsTheEnd(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for timer, i := time.NewTimer(0), 0; i < 100; i++ {
		if Pause(ctx, timer, 0, nil) {
			t.Fatal("it said that an ended context is live")
		}
	}
}
