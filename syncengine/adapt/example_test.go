package adapt_test

import (
	"fmt"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// A receiver loses one packet in ten while its buffer runs low.
func Example() {
	var ladder adapt.Ladder
	for i := range ladder {
		ladder[i] = adapt.Level{Rate: float64(i+1) * 100e3, Temporal: 3}
	}
	controller := adapt.New(adapt.Table, ladder)
	var now syncengine.Time
	for sequence := range uint16(301) {
		now = now.Add(10 * time.Millisecond)
		controller.Sent(now, adapt.Video, sequence, 1200, false)
		if sequence%100 == 0 {
			controller.Report(now, adapt.Report{
				Track: adapt.Video, HighestSequence: sequence, CumulativeLost: int32(sequence / 10), Zone: adapt.NearUnderflow,
			})
			fmt.Println("level", controller.Level(now, 0, &ladder))
		}
	}
	// Output:
	// level 15
	// level 13
	// level 11
	// level 9
}
