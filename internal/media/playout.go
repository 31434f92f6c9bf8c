package media

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// PlayoutPoint ties a track's timestamps to the local clock: Timestamp is
// presented at At, and the timestamps advance by TicksPerSecond.
type PlayoutPoint struct {
	Valid          bool
	SSRC           uint32
	Timestamp      uint32
	At             syncengine.Time
	TicksPerSecond float64
}

// Playout is a player's schedule, as a group needs to know it. It leaves out
// the player's own audio offset.
type Playout struct {
	Audio, Video PlayoutPoint
	// Latency is the time from the earliest arrivals to presentation.
	Latency time.Duration
	// Shift is how much later than this schedule the player would present if it
	// were alone; negative if earlier. Steering does not change what it would want.
	Shift time.Duration
}

// SteeringMode says who sets a player's schedule.
type SteeringMode int

// The steering modes.
const (
	Alone  SteeringMode = iota // the player does
	Lead                       // the player does, but heads for Steering.Shift
	Follow                     // it presents at Steering's points
)

// Steering is a group's or a reference clock's hold on a player. It lapses
// unless it is renewed within a few seconds. The player changes course
// smoothly, and steps only over large distances or as it starts.
type Steering struct {
	Mode         SteeringMode
	Shift        time.Duration // from the present schedule; never less than the player's own
	Audio, Video PlayoutPoint  // on the local clock; one for another SSRC is ignored, but SSRC 0 fits any
}
