package videoout

import (
	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/syncengine"
)

// flipper is the real-time thread that flips a prepared picture at its time. It
// is lent the screen for that, and touches nothing else.
type flipper struct {
	orders  chan flipOrder
	results chan flipResult
}

type flipOrder struct {
	device display.Screen
	at     syncengine.Time
}

type flipResult struct {
	submitted, shown syncengine.Time
	err              error
}

func startFlipper() flipper {
	f := flipper{make(chan flipOrder, 1), make(chan flipResult, 1)}
	go func() {
		realtime.Claim(realtime.Picture)
		for order := range f.orders {
			monotime.SleepUntil(order.at)
			result := flipResult{submitted: monotime.Now()}
			result.shown, result.err = order.device.Flip()
			f.results <- result
		}
	}()
	return f
}

func (f flipper) flip(device display.Screen, at syncengine.Time) flipResult {
	f.orders <- flipOrder{device, at}
	return <-f.results
}

func (f flipper) stop() { close(f.orders) }
