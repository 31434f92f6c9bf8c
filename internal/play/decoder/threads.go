package decoder

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	loadSpan    = 3 * time.Second
	mostThreads = 4
	// A decoder that is busy for overloadShare of a span gets more threads. It loses
	// them once the whole process has taken under calmShare of one core for calmSpans.
	overloadShare = 0.8
	calmShare     = 0.55
	calmSpans     = 10
)

// threadGovernor turns the decoder's threads on only while one cannot keep up,
// as they cost latency and memory.
type threadGovernor struct {
	threads int // zero for the caller's own

	since     syncengine.Time
	busy, cpu time.Duration // in this span; of the process, at its start
	calm      int
}

// observe takes the time that one unit kept the decoder's caller busy.
func (g *threadGovernor) observe(now syncengine.Time, took time.Duration, cpuTime func() time.Duration) {
	g.busy += took
	span := now.Sub(g.since)
	if span < loadSpan {
		return
	}
	cpu := cpuTime()
	switch g.calm++; {
	case g.busy.Seconds() > overloadShare*span.Seconds():
		g.threads, g.calm = min(runtime.NumCPU(), mostThreads), 0
	case (cpu - g.cpu).Seconds() > calmShare*span.Seconds():
		g.calm = 0
	case g.calm >= calmSpans:
		g.threads = 0
	}
	g.since, g.busy, g.cpu = now, 0, cpu
}

func processTime() time.Duration {
	var used unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used) // cannot fail for this clock
	return time.Duration(used.Nano())
}
