package ptp

import (
	"math/bits"
	"strconv"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

// mediaClock gives a track's timestamps from PTP time (RFC 7273, section 5.2):
// they were at offset at the epoch, and advance by ticks in each span of nanoseconds.
// The zero value is that of a track that has none.
type mediaClock struct {
	offset      uint32
	ticks, span uint64
}

// mediaClockOf reads a=ts-refclk:ptp=… and a=mediaclk:direct=OFFSET [rate=N/D].
// A track without the offset has none that can be played by.
func mediaClockOf(track *media.Track) mediaClock {
	if track == nil || track.Kind == media.Multiplex || track.ClockRate <= 0 || track.ClockRate > 1e7 {
		return mediaClock{}
	}
	source := strings.ToLower(strings.TrimSpace(track.Attributes["ts-refclk"]))
	if !strings.HasPrefix(source, "ptp=") {
		return mediaClock{}
	}
	var offset uint64
	numerator, denominator, direct, valid := uint64(1), uint64(1), false, true
	number := func(text string, bits int) uint64 {
		n, err := strconv.ParseUint(text, 10, bits)
		valid = valid && err == nil
		return n
	}
	for field := range strings.FieldsSeq(strings.ToLower(track.Attributes["mediaclk"])) {
		switch key, value, _ := strings.Cut(field, "="); key {
		case "direct":
			offset, direct = number(value, 64), true
		case "rate":
			above, below, _ := strings.Cut(value, "/")
			numerator, denominator = number(above, 32), number(below, 32)
		}
	}
	if !direct || !valid || numerator == 0 || numerator > 2*denominator {
		return mediaClock{}
	}
	return mediaClock{uint32(offset), uint64(track.ClockRate) * numerator, 1e9 * denominator}
}

// point returns when, on the local clock, the timestamp that was taken
// linkOffset ago is presented. It fits any SSRC.
func (c mediaClock) point(clock group.Clock, now syncengine.Time, linkOffset time.Duration) group.Point {
	taken := clock.At(now).Add(-linkOffset)
	if c.ticks == 0 || taken < 0 {
		return group.Point{}
	}
	high, low := bits.Mul64(uint64(taken), c.ticks)
	ticks, rest := bits.Div64(high, low, c.span)
	return group.Point{
		Valid: true, Timestamp: uint32(ticks) + c.offset, At: now - syncengine.Time(rest/c.ticks),
		TicksPerSecond: float64(c.ticks) / float64(c.span) * 1e9 * (1 + clock.Drift),
	}
}
