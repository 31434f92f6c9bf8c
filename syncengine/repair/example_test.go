package repair_test

import (
	"fmt"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// A packet of a P frame is lost. Its repair is too late for that frame, but in
// time to heal the rest of the GOP.
func Example() {
	index := repair.NewIndex(64)
	index.Announce(repair.Frame{First: 10, Last: 14, Timestamp: 3000, Type: repair.Reference})
	index.Announce(repair.Frame{First: 90, Last: 99, Timestamp: 45000, Type: repair.Key})
	deadline := func(timestamp uint32) syncengine.Time { return syncengine.Time(timestamp) * 1e9 / 90000 }

	damage := index.Damage(12)
	loss := repair.Loss{Type: damage.Type, Needed: deadline(damage.Timestamp), Heals: deadline(damage.Until)}
	for _, policy := range []repair.Policy{repair.Selective, repair.InTime} {
		fmt.Println(policy, "asks:", policy.Decide(loss, 0, 200*time.Millisecond, false) == repair.Ask)
	}
	// Output:
	// selective asks: true
	// in-time asks: false
}
