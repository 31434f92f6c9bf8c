package syncengine

import "time"

const (
	needSeconds = 30
	cautionStep = 10 * time.Millisecond
	cautionMost = 50 * time.Millisecond
	noNeed      = -time.Hour

	// Peaks in no more than rareSeconds may use up the margins.
	rareSeconds = 5
)

// needLog records how long after their earliest possible arrival one medium's
// units were ready, as the peak of each second.
type needLog struct {
	peaks   [needSeconds]time.Duration // latest first
	seconds int
	ends    Time
	worst   [rareSeconds + 1]time.Duration // of the closed seconds, highest first
}

func (l *needLog) add(now Time, need time.Duration) {
	if l.seconds > 0 && now < l.ends {
		l.peaks[0] = max(l.peaks[0], need)
		return
	}
	copy(l.peaks[1:], l.peaks[:])
	l.peaks[0], l.ends, l.seconds = need, now.Add(time.Second), min(l.seconds+1, needSeconds)
	l.rank()
}

func (l *needLog) rank() {
	for i := range l.worst {
		l.worst[i] = noNeed
	}
	for _, peak := range l.peaks[1:l.seconds] {
		for i, held := range l.worst {
			l.worst[i], peak = max(held, peak), min(held, peak)
		}
	}
}

// discount takes a step of the path out of the seconds that it took to see it.
func (l *needLog) discount(step time.Duration) {
	if l.seconds == 0 {
		return
	}
	for i := range min(l.seconds, 4) {
		l.peaks[i] -= step
	}
	l.rank()
}

// need passes over the single worst second: one stall is no reason to stay
// late for half a minute. A few more count only for what the margins cannot absorb.
func (l *needLog) need(p *pace) time.Duration {
	switch l.seconds {
	case 0:
		return noNeed
	case 1:
		return l.peaks[0]
	}
	rare := max(l.worst[1], min(l.worst[0], l.peaks[0]))
	if l.seconds <= rareSeconds+2 {
		return rare
	}
	ongoing := min(l.peaks[0], l.peaks[1]) // the start of a bad spell is not rare
	return max(l.worst[rareSeconds], rare-p.rareAllowance(), ongoing)
}

// latencyGoal chooses the latency that this player would have on its own.
type latencyGoal struct {
	target time.Duration
	// bare is the least that gets original packets presented.
	bare time.Duration
	// parts is what the medium that needs the most spends it on, but for the jitter buffer.
	parts LatencyParts

	// caution grows while rescheduling recurs; ceiling is set by a full buffer.
	// Both lapse.
	caution, ceiling         time.Duration
	cautionEnds, ceilingEnds Time
}

// update takes what the stream needs without and with repair. The target
// stands still until the need leaves a band around it, so it cannot creep.
func (g *latencyGoal) update(now Time, c *Config, bare, repaired time.Duration) {
	p := c.pace()
	g.bare = bare
	if now > g.cautionEnds {
		g.caution = 0
	}
	need := max(bare, repaired-p.margin/2) + g.caution // repair has margins of its own
	wanted := max(need+p.margin, c.MinLatency)
	if g.target == 0 || need+p.margin/3 > g.target || wanted < g.target-max(p.calm, g.target/time.Duration(p.fall)) || wanted == c.MinLatency && need+2*p.margin < g.target {
		g.target = wanted
	}
	g.target = min(g.target, c.MaxLatency)
	if now < g.ceilingEnds {
		g.target = min(g.target, max(g.ceiling, c.MinLatency))
	}
}
