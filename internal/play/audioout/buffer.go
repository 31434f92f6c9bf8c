package audioout

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A change of volume waits behind the card's buffer, so that is never deeper than deepestBuffer.
	shallowestBuffer, usualBuffer, deepestBuffer = 8 * time.Millisecond, 40 * time.Millisecond, 160 * time.Millisecond
	// bufferShare of a given latency goes to the card. As much again must wait behind it, to refill it after a stall.
	bufferShare = 0.4

	// A card that runs dry slipsToDeepen times with under slipMemory between is too shallow.
	slipsToDeepen = 3
	slipMemory    = 30 * time.Second
	calmToRestore = 10 * time.Minute
)

// BufferFor returns how much the card should hold at first, for the latency that there is to spend.
func BufferFor(c *syncengine.Config) time.Duration {
	share := time.Duration(bufferShare * float64(c.Latency))
	if c.LowLatency {
		return max(share.Truncate(2*time.Millisecond), shallowestBuffer)
	}
	return min(max(share.Truncate(10*time.Millisecond), usualBuffer), deepestBuffer)
}

// bufferSizer deepens the card's buffer on a machine that stalls. A change means
// opening the card again, so it goes back only while nothing plays.
type bufferSizer struct {
	first, size time.Duration
	slips       int
	slippedAt   syncengine.Time
}

func (b *bufferSizer) slipped(now syncengine.Time) {
	if now.Sub(b.slippedAt) > slipMemory {
		b.slips = 0
	}
	b.slips, b.slippedAt = b.slips+1, now
}

// resize takes the machine's recurring stall, and says whether the size has changed.
func (b *bufferSizer) resize(now syncengine.Time, stall time.Duration, playing bool) bool {
	was := b.size
	switch {
	case b.slips >= slipsToDeepen:
		b.size, b.slips = min(max(b.size, (stall*5/4).Round(2*time.Millisecond)), deepestBuffer), 0
	case !playing && now.Sub(b.slippedAt) > calmToRestore:
		b.size = b.first
	}
	return b.size != was
}

// resized says that the card should be opened again, with the buffer that it has put in size.
func (o *Output) resized(now syncengine.Time, size *time.Duration) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.options.LearnBuffer || !o.buffer.resize(now, o.clock.Status(now).Stall, o.mix.end() > o.device.Taken()) {
		return false
	}
	*size = o.buffer.size
	return true
}
