package y4m

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	usualRate = 30
	maxRate   = 999
)

// Format describes a file's 4:2:0 frames.
type Format struct {
	Width, Height int
	PixelAspect   float64
	FullRange     bool
}

func (f Format) frameBytes() int { return f.Width*f.Height + 2*((f.Width+1)/2)*((f.Height+1)/2) }

// header has the same length at any rate, so that it can be written again.
func (f Format) header(rate int) []byte {
	levels := "LIMITED"
	if f.FullRange {
		levels = "FULL"
	}
	wide, high := fraction(f.PixelAspect)
	padding := strings.Repeat("0", 4-len(fmt.Sprint(rate)))
	return fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F%d:1 Ip A%d:%d C420mpeg2 XCOLORRANGE=%s XPAD=%s\n", f.Width, f.Height, rate, wide, high, levels, padding)
}

func fraction(x float64) (numerator, denominator int) {
	for d := 1.0; ; d++ {
		if n := math.Round(x * d); math.Abs(n/d-x) < 1e-6 || d == 1000 {
			return int(n), int(d)
		}
	}
}

// rateMeter finds the frame rate from the latest intervals between frames.
type rateMeter struct {
	intervals [255]time.Duration
	frames    int
	last      syncengine.Time
}

func (m *rateMeter) add(now syncengine.Time) {
	if m.frames > 0 {
		m.intervals[(m.frames-1)%len(m.intervals)] = now.Sub(m.last)
	}
	m.frames++
	m.last = now
}

// perSecond averages the middle half, which leaves out pauses and catching up.
func (m *rateMeter) perSecond() int {
	if m.frames < 2 {
		return usualRate
	}
	sorted := slices.Sorted(slices.Values(m.intervals[:min(m.frames-1, len(m.intervals))]))
	middle := sorted[len(sorted)/4 : len(sorted)-len(sorted)/4]
	var sum time.Duration
	for _, interval := range middle {
		sum += interval
	}
	return int(min(max(math.Round(float64(len(middle))/sum.Seconds()), 1), maxRate))
}
