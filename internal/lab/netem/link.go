// Package netem models a bad network from a seed: loss in bursts, delay,
// jitter, reordering and a bottleneck. Link and Pipe run in virtual time; Proxy
// puts the same model between real processes on loopback.
package netem

import (
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// The IPv4 and UDP headers count against the rate.
	headerBytes  = 28
	defaultQueue = 100 * time.Millisecond
)

// Config describes one direction of a link. The zero value is a perfect one.
type Config struct {
	Loss  float64 // the share of datagrams lost, from 0 to 1
	Burst float64 // the mean length of a run of losses; up to 1, losses are independent

	Delay   time.Duration
	Jitter  time.Duration // added to the delay, evenly from zero to this
	Reorder bool          // whether jitter may let datagrams overtake

	BitsPerSecond float64       // of the bottleneck; zero for none
	Queue         time.Duration // the longest wait for the bottleneck; zero for 100 ms
}

// Stats counts what was offered to a link, and what became of it.
type Stats struct {
	Sent, Lost, Overflowed int64
	// In bytes on the wire, headers included.
	SentBytes, DeliveredBytes int64
}

// Link decides each datagram's fate in one direction.
type Link struct {
	// Config may be changed at any time.
	Config Config
	Stats  Stats

	random        *rand.Rand
	losing        bool
	idle, arrived syncengine.Time // when the bottleneck is free, and the latest arrival
}

// New returns a link. The same seed and traffic give the same fates.
func New(c Config, seed uint64) *Link {
	return &Link{Config: c, random: rand.New(rand.NewPCG(seed, 0x6c696e6b))}
}

// Pass returns when a datagram that is sent now arrives, or false if it never does.
func (l *Link) Pass(now syncengine.Time, bytes int) (arrives syncengine.Time, ok bool) {
	c, wire := &l.Config, int64(bytes+headerBytes)
	l.Stats.Sent++
	l.Stats.SentBytes += wire
	if c.BitsPerSecond > 0 {
		queue := c.Queue
		if queue == 0 {
			queue = defaultQueue
		}
		if l.idle.Sub(now) > queue {
			l.Stats.Overflowed++
			return 0, false
		}
		l.idle = max(l.idle, now).Add(time.Duration(8e9 * float64(wire) / c.BitsPerSecond))
		now = l.idle
	}
	if l.loses() {
		l.Stats.Lost++
		return 0, false
	}
	arrives = now.Add(c.Delay + time.Duration(l.random.Float64()*float64(c.Jitter)))
	if !c.Reorder {
		arrives = max(arrives, l.arrived)
	}
	l.arrived = arrives
	l.Stats.DeliveredBytes += wire
	return arrives, true
}

// loses steps Gilbert's two-state chain.
func (l *Link) loses() bool {
	c := &l.Config
	chance := c.Loss
	if c.Burst > 1 && c.Loss > 0 && c.Loss < 1 {
		// A run of arrivals is at least one long, so heavy loss makes for longer bursts.
		burst := max(c.Burst, c.Loss/(1-c.Loss))
		if chance = c.Loss / (1 - c.Loss) / burst; l.losing {
			chance = 1 - 1/burst
		}
	}
	l.losing = l.random.Float64() < chance
	return l.losing
}
