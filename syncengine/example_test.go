package syncengine_test

import (
	"fmt"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Pictures that arrive with jitter are shown evenly, a fixed time after capture.
func Example() {
	config := syncengine.DefaultConfig()
	config.Latency = 100 * time.Millisecond
	engine, err := syncengine.New(config)
	if err != nil {
		panic(err)
	}
	engine.Open(syncengine.Clocks{Video: 90000})
	engine.ScreenOpened(0)

	var start syncengine.Time
	for i, arrivalMS := range []time.Duration{0, 52, 81, 139} {
		now := start.Add(arrivalMS * time.Millisecond)
		arrival := syncengine.Arrival{Timestamp: uint32(i) * 3600, First: now, Last: now}
		media, _ := engine.AdmitPicture(now, arrival, 0, false)
		engine.Tick(now)
		fmt.Println("arrived", now.Sub(start), "shown", engine.PlanPicture(now, media, false).At.Sub(start))
	}
	// Output:
	// arrived 0s shown 100ms
	// arrived 52ms shown 140ms
	// arrived 81ms shown 180ms
	// arrived 139ms shown 220ms
}
