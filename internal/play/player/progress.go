package player

import (
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// stuckAfter is how long one step of a stage may take.
const stuckAfter = 5 * time.Second

// The stages that run outside the player's lock.
const (
	decodeStage = iota
	screenStage
	stageCount
)

// stage tells whether a goroutine is stuck. One that waits for input is not.
type stage struct{ busySince atomic.Int64 }

func (s *stage) begin() { s.busySince.Store(int64(monotime.Now())) }
func (s *stage) end()   { s.busySince.Store(0) }

func (p *Player) noteProgress(now syncengine.Time) {
	for i := range p.stages {
		if since := p.stages[i].busySince.Load(); since != 0 && now.Sub(syncengine.Time(since)) > stuckAfter {
			return
		}
	}
	p.progress.Add(1)
}

// Progress returns a count that rises while no stage of the pipeline is stuck,
// whether or not anything arrives.
func (p *Player) Progress() uint64 { return p.progress.Load() }
