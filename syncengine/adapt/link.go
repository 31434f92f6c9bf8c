package adapt

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// queueLimit is how much the round trip may grow before the link counts as full,
	// besides the time that one packet takes.
	queueLimit = 60 * time.Millisecond
	packetBits = 8 * 1500
	// deepestCut bounds what one report can do to the estimate.
	deepestCut = 0.3
	// measureOver is the shortest stretch whose rate can raise the estimate.
	measureOver = 550 * time.Millisecond
	// longestStall is how long after a cut its backlog may still arrive.
	// For stallGrace the level is kept, in case it does.
	longestStall, stallGrace = 1500 * time.Millisecond, 700 * time.Millisecond
	// Loss that goes on below the link's rate is learnt over lossMemory, up to mostBackgroundLoss.
	lossMemory         = 5 * time.Second
	mostBackgroundLoss = 0.15
)

// link estimates what a path can carry. The estimate falls to what was
// delivered while the path was full, and rises only to what has been delivered.
type link struct {
	rate, floor float64
	background  float64 // the share of packets lost at any rate, as on radio

	cutAt      syncengine.Time
	fellAt     syncengine.Time
	beforeFall float64       // the estimate before cuts that may yet prove to be a stall; else zero
	justFell   bool          // it fell sharply in the last period
	baseDelay  time.Duration // the least round trip since the last cut; zero if unknown
	idleDelay  time.Duration // the least of all, slowly forgotten
	excess     float64       // packets lost beyond what is usual
	clean      [4]period     // the latest periods without congestion, newest first
}

// observe reports whether the period shows congestion. probe is the rate of the probe under way, or zero.
func (l *link) observe(now syncengine.Time, p *period, probe float64) bool {
	if l.baseDelay == 0 {
		l.baseDelay, l.idleDelay = p.mostDelay, p.mostDelay
	}
	l.baseDelay = max(min(l.baseDelay, p.mostDelay), 1)
	l.idleDelay = min(l.idleDelay+p.length/500, p.mostDelay)
	if p.expected == 0 && (p.resting || now.Add(-p.leastDelay) < l.cutAt) {
		return false // only repairs are moving, or nothing that was sent since the cut is overdue
	}
	onePacket := time.Duration(packetBits / max(l.rate, packetBits) * float64(time.Second))
	queued, lossy := p.leastDelay-l.baseDelay > queueLimit+onePacket, l.lossy(p)
	sentSinceCut := p.from >= l.cutAt
	idle := p.leastDelay-l.idleDelay < queueLimit/2+onePacket
	if sentSinceCut && probe == 0 && p.expected > 0 {
		l.learn(p, idle)
	}
	justFell := l.justFell
	if l.justFell = false; lossy || now.Sub(l.fellAt) > longestStall {
		l.beforeFall = 0
	}
	if !queued && !lossy {
		atOnce := l.clean[0].length == 0 // a full link's queue drains slowly
		if idle && l.beforeFall > 0 && p.delivered > l.beforeFall/2 && (atOnce || p.delivered > l.rate) {
			l.rate, l.beforeFall = max(l.rate, l.beforeFall), 0 // a stall, after which everything arrived
		}
		l.raise(p)
		return false
	}
	// The period in which a link shrinks still holds some of its old rate, so
	// the next counts too. After that, old packets tell nothing new.
	if sentSinceCut || justFell && p.sent > l.rate || p.expected == 0 {
		rate := max(l.congestedRate(p, probe), deepestCut*l.rate, l.floor)
		if justFell && p.expected < fewestPackets {
			rate = max(rate, 2*deepestCut*l.rate) // too few to go by
		}
		if l.justFell = sentSinceCut && rate < 0.9*l.rate; l.beforeFall == 0 && !lossy {
			l.beforeFall, l.fellAt = l.rate, now
		}
		l.rate, l.cutAt = rate, now
	}
	l.baseDelay, l.clean = max(p.leastDelay, l.baseDelay), [len(l.clean)]period{}
	return true
}

// mayBeStalled reports whether the estimate has just been cut with nothing lost.
func (l *link) mayBeStalled(now syncengine.Time) bool {
	return l.beforeFall > 0 && now.Sub(l.fellAt) < stallGrace
}

func (l *link) congestedRate(p *period, probe float64) float64 {
	carried := l.carried(p.delivered)
	through := min(carried/max(p.sent, 1), 1)
	paused := p.mostDelay-p.leastDelay > p.length/3
	switch {
	case !paused && (probe > 0 && p.sent > l.rate || through < 0.75):
		return min(carried, max(probe, l.rate)) // the path was full, so this is its rate
	case p.from < l.cutAt:
		return l.rate
	}
	// The sender may have been slower than the path for part of the period.
	return min(max(carried, l.rate*min(max(through, 0.75), sendingShare)), l.rate)
}

// lossy reports whether more has been lost of late than background loss and chance explain.
func (l *link) lossy(p *period) bool {
	expected := float64(p.expected)
	l.excess = max(l.excess+float64(p.lost)-(l.background+loadedLoss)*expected, 0)
	if l.excess <= 2+3*math.Sqrt(l.background*max(expected, 40)) {
		return false
	}
	l.excess = 0
	return true
}

// learn updates the background loss. Loss behind a queue is no part of it.
func (l *link) learn(p *period, idle bool) {
	loss := 0.0
	if idle {
		loss = min(p.loss(), l.background+0.2)
	}
	weight := min(p.length.Seconds()/lossMemory.Seconds(), 0.2)
	l.background = min(l.background+weight*(loss-l.background), mostBackgroundLoss)
}

// carried is the sending rate that background loss thins to delivered.
func (l *link) carried(delivered float64) float64 { return delivered / (1 - l.background) }

func (l *link) raise(p *period) {
	copy(l.clean[1:], l.clean[:])
	l.clean[0] = *p
	var sent, delivered float64
	var length time.Duration
	for _, c := range l.clean {
		sent += c.sent * c.length.Seconds()
		delivered += c.delivered * c.length.Seconds()
		if length += c.length; length >= measureOver {
			// Reports that bunch up make delivery look faster than sending.
			l.rate = max(l.rate, min(sent, l.carried(delivered))/length.Seconds())
			return
		}
	}
}
