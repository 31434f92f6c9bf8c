package syncengine

import "time"

// TickInterval is the longest that may pass between calls of [Engine.Tick] and
// [Engine.PlanSound], unless [Config.Tick] says less.
const TickInterval = 10 * time.Millisecond

// pace is how finely the engine is run, and the margins that go with that.
type pace struct {
	tick   time.Duration
	block  time.Duration // of the sound that one plan covers
	slack  time.Duration // how late a tick may be without harm
	margin time.Duration // added to the latency that the stream needs
	calm   time.Duration // the least fall in need that is followed
	fall   int           // and the same as a share of the latency: one in so many
	short  time.Duration // the least lack of latency that is made up in one step
}

var (
	usualPace = pace{TickInterval, 5 * time.Millisecond, 8 * time.Millisecond, 15 * time.Millisecond, 10 * time.Millisecond, 8, settleStep}
	quickPace = pace{time.Millisecond, time.Millisecond, 3500 * time.Microsecond, 1500 * time.Microsecond, time.Millisecond / 2, 32, 5 * time.Millisecond}
)

func (c *Config) pace() *pace {
	if c.LowLatency {
		return &quickPace
	}
	return &usualPace
}

// Tick returns the longest that may pass between calls of [Engine.Tick] and [Engine.PlanSound].
func (c *Config) Tick() time.Duration { return c.pace().tick }

// reserve is how much sound waits in the wave-out ring at the least latency.
func (p *pace) reserve() time.Duration { return p.tick + p.block + p.slack + p.margin }

// rareAllowance is the part of the margins that rare peaks may use up.
func (p *pace) rareAllowance() time.Duration { return p.slack + p.margin/3 }

// stallLog records how long the whole machine stops, as gaps between ticks.
type stallLog struct {
	needLog
	ticked Time
}

func (l *stallLog) tick(now Time) {
	if l.ticked != 0 && now > l.ticked {
		l.add(now, min(now.Sub(l.ticked), mostDepth))
	}
	l.ticked = now
}

// recurring is the longest stall that has come twice in the last 30 s.
func (l *stallLog) recurring() time.Duration {
	if l.seconds < 2 {
		return 0
	}
	return max(l.worst[1], min(l.worst[0], l.peaks[0]), 0)
}
