package udp

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// stampClock turns the kernel's wall-clock stamps into monotonic time. NTP
// slews both clocks alike, so their offset changes only when the date is set.
type stampClock struct {
	offset, former int64 // wall minus monotonic: now, and before the last step
	now            syncengine.Time
}

// read takes the present from the system, after a batch has been received.
func (c *stampClock) read() {
	before := monotime.Now()
	wall := time.Now().UnixNano()
	c.observe(before, wall, monotime.Now())
}

// observe takes a wall-clock reading made between two monotonic ones. They
// bound the offset, however long the thread was held up between them.
func (c *stampClock) observe(before syncengine.Time, wall int64, after syncengine.Time) {
	const step = int64(100 * time.Microsecond)
	bounded := min(max(c.offset, wall-int64(after)), wall-int64(before))
	if max(bounded-c.offset, c.offset-bounded) > step {
		c.former = c.offset
	}
	c.offset, c.now = bounded, after
}

// arrival converts a stamp. The result lies between earliest, when the socket's
// previous datagram came, and now; a stamp from before a step gets the former offset.
func (c *stampClock) arrival(stamp int64, earliest syncengine.Time) syncengine.Time {
	const disorder = time.Millisecond // between datagrams that different cores stamped
	for _, offset := range [...]int64{c.offset, c.former} {
		if at := syncengine.Time(stamp - offset); stamp != 0 && at >= earliest.Add(-disorder) && at <= c.now.Add(disorder) {
			return min(max(at, earliest), c.now)
		}
	}
	return c.now
}
