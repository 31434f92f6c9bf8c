package group_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

// Two members whose clocks are an hour apart play one stream, the second 5 ms sooner.
func Example() {
	addresses := [2]netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:5110"), netip.MustParseAddrPort("192.0.2.2:5110")}
	nodes := [2]*group.Node{group.New(group.Config{ID: 1, MaxWait: time.Second}), group.New(group.Config{ID: 2, MaxWait: time.Second})}
	nodes[1].Introduce(addresses[0])

	var message group.Message
	var to netip.AddrPort
	var steering group.Steering
	var own group.Point
	for passed := time.Duration(0); passed < 2*time.Second; passed += group.Interval / 2 {
		clocks := [2]syncengine.Time{syncengine.Time(passed), syncengine.Time(passed + time.Hour)}
		for i, node := range nodes {
			own = group.Point{
				Valid: true, SSRC: 7, Timestamp: uint32(passed.Milliseconds() * 48), TicksPerSecond: 48000,
				At: clocks[i].Add(-time.Duration(i) * 5 * time.Millisecond),
			}
			steering = node.Update(clocks[i], group.Playout{Points: group.Points{own}, Latency: 100 * time.Millisecond})
		}
		for busy := true; busy; {
			busy = false
			for i, node := range nodes {
				if node.Next(clocks[i], &message, &to) {
					nodes[1-i].Receive(clocks[1-i], addresses[i], &message)
					busy = true
				}
			}
		}
	}
	fmt.Println("the second follows:", steering.Mode == group.Follow)
	fmt.Println("it is to play later by", steering.Points[syncengine.Audio].After(own).Round(time.Millisecond))
	// Output:
	// the second follows: true
	// it is to play later by 5ms
}
