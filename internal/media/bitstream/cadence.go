package bitstream

import (
	"cmp"
	"math"
)

// cadence gives timestamps to the frames that came without: those that share a
// PES packet or an RTP packet with the frame before.
type cadence struct {
	// Places count fields in display order.
	place, highest int64
	order          int // the last frame's, as the stream counts

	anchored    bool
	anchor      uint32 // the last stamp
	anchorPlace int64
	// The ticks in a field, as the stream declares and as its stamps show.
	declared, measured float64
}

func (c *cadence) timestamp(f *frameState) uint32 {
	const usualTicks, slowestTicks = 1800, 45000 // 25 frames and one frame a second
	if !f.Starts {
		c.anchored = false // frames have gone uncounted
		return f.stamp.timestamp
	}
	c.advance(f)
	fields := float64(c.place - c.anchorPlace)
	if !f.stamped {
		return c.anchor + uint32(int64(math.Round(fields*cmp.Or(c.declared, c.measured, usualTicks))))
	}
	if c.anchored && fields != 0 && !f.afterLoss {
		if ticks := float64(int32(f.stamp.timestamp-c.anchor)) / fields; ticks > 0 && ticks <= slowestTicks {
			c.measured = ticks
		}
	}
	c.anchored, c.anchor, c.anchorPlace = true, f.stamp.timestamp, c.place
	return c.anchor
}

func (c *cadence) advance(f *frameState) {
	switch {
	case f.orders == 0:
		c.place = c.highest + 2
	case f.renumbered:
		c.place = c.highest + 2 + int64(f.order)
	default:
		half := f.orders / 2
		c.place += int64((f.order-c.order+half)&(f.orders-1) - half)
	}
	c.order, c.highest = f.order, max(c.highest, c.place)
}
