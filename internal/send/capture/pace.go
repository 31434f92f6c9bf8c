package capture

import "time"

const (
	// cushion is how much of a live writer's sound is held back against its jitter.
	cushion = 60 * time.Millisecond
	// A backlog that never falls below this is a writer that waits for us.
	backlogFull = 400 * time.Millisecond

	paceWindow = 2 * time.Second
	// An error in the backlog is worked off over settling, at no more than mostSkew.
	settling, mostSkew = 100 * time.Second, 500e-6
)

// pace is the clock of a pipe. A writer that waits for us, as a music player
// does, gets the board's clock. One that has a clock of its own, as arecord has, is
// followed by steering the least backlog to the cushion.
type pace struct {
	skew           float64 // how much faster than the board's clock
	elapsed, least time.Duration
	flowing        bool
}

// next is told the backlog as a unit of some length is due. It says whether to
// take that from the backlog or to send silence, and how long it is until the next.
func (p *pace) next(backlog, length time.Duration) (take bool, wait time.Duration) {
	if p.flowing = backlog >= cushion || p.flowing && backlog >= length; !p.flowing {
		backlog = 0
	}
	if p.elapsed == 0 || backlog < p.least {
		p.least = backlog
	}
	if p.elapsed += length; p.elapsed >= paceWindow {
		wanted := min(max(float64(p.least-cushion)/float64(settling), -mostSkew), mostSkew)
		if p.least == 0 || p.least >= backlogFull {
			wanted = 0
		}
		p.skew, p.elapsed = p.skew+(wanted-p.skew)/8, 0 // gently, for the players to follow
	}
	return p.flowing, time.Duration(float64(length)/(1+p.skew) + 0.5)
}
