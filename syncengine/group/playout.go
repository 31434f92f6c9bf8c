package group

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Point ties a track's timestamps to a clock: Timestamp is presented at At.
type Point struct {
	Valid          bool
	SSRC           uint32
	Timestamp      uint32
	At             syncengine.Time
	TicksPerSecond float64
}

// Points holds a point for each [syncengine.Medium].
type Points [2]Point

// Playout is a player's schedule, on its own clock.
type Playout struct {
	Points Points
	// Latency is the time from the earliest arrivals to presentation, and Shift
	// how much later than that the player would present on its own.
	Latency, Shift time.Duration
}

// Mode says who sets a player's schedule.
type Mode int

// The modes.
const (
	Alone  Mode = iota // see [syncengine.Engine.Release]
	Lead               // see [syncengine.Engine.Lead]
	Follow             // see [syncengine.Engine.Follow]
)

// Steering is what the player is to do.
type Steering struct {
	Mode   Mode
	Shift  time.Duration // for Lead
	Points Points        // for Follow, on the player's own clock
}

// After returns how much later p presents the same timestamp than q.
func (p Point) After(q Point) time.Duration {
	ticks := float64(int32(q.Timestamp - p.Timestamp))
	return p.At.Sub(q.At) + time.Duration(ticks/p.TicksPerSecond*1e9)
}

func (p *Point) sameTrack(q *Point) bool { return p.Valid && q.Valid && p.SSRC == q.SSRC }

// shared returns the first medium in which both schedules play the same track.
func (p *Points) shared(q *Points) (medium int, ok bool) {
	if p[0].sameTrack(&q[0]) {
		return 0, true
	}
	return 1, p[1].sameTrack(&q[1])
}

func (p *Points) sameStream(q *Points) bool {
	_, ok := p.shared(q)
	return ok
}

// after returns how much later p presents than q, if they play the same stream.
func (p *Points) after(q *Points) (time.Duration, bool) {
	m, ok := p.shared(q)
	if !ok {
		return 0, false
	}
	return p[m].After(q[m]), true
}

// Clock relates another clock to the local one: it read Reads at the instant
// Local, and gains Drift seconds a second. The zero value is the local clock.
type Clock struct {
	Local, Reads syncengine.Time
	Drift        float64
}

// At returns what the clock reads at a local instant.
func (c Clock) At(local syncengine.Time) syncengine.Time {
	passed := local - c.Local
	return c.Reads + passed + syncengine.Time(float64(passed)*c.Drift)
}

// When returns the local instant at which the clock shows a reading.
func (c Clock) When(reading syncengine.Time) syncengine.Time {
	passed := reading - c.Reads
	return c.Local + passed - syncengine.Time(float64(passed)*c.Drift/(1+c.Drift))
}

func (c Clock) fromLocal(points Points) Points {
	for i := range points {
		if p := &points[i]; p.Valid {
			p.At, p.TicksPerSecond = c.At(p.At), p.TicksPerSecond/(1+c.Drift)
		}
	}
	return points
}

func (c Clock) toLocal(points Points) Points {
	for i := range points {
		if p := &points[i]; p.Valid {
			p.At, p.TicksPerSecond = c.When(p.At), p.TicksPerSecond*(1+c.Drift)
		}
	}
	return points
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * 1e9)) }

// within confines d to ±bound.
func within(d, bound time.Duration) time.Duration { return min(max(d, -bound), bound) }
