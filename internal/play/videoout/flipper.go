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
	ordered, done realtime.Signal
	device        display.Screen // nil ends the thread
	at            syncengine.Time
	result        flipResult
}

type flipResult struct {
	submitted, shown syncengine.Time
	err              error
}

func startFlipper() *flipper {
	f := new(flipper)
	go func() {
		realtime.Claim(realtime.Picture)
		for f.ordered.Wait(); f.device != nil; f.ordered.Wait() {
			monotime.SleepUntil(f.at)
			f.result.submitted = monotime.Now()
			f.result.shown, f.result.err = f.device.Flip()
			f.done.Post()
		}
	}()
	return f
}

func (f *flipper) flip(device display.Screen, at syncengine.Time) flipResult {
	f.device, f.at = device, at
	f.ordered.Post()
	f.done.Wait()
	return f.result
}

func (f *flipper) stop() {
	f.device = nil
	f.ordered.Post()
}
