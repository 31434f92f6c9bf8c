package director

import (
	"sync"

	"github.com/playoutd/playoutd/internal/play/playlist"
)

// asRun is the log that a director's lists share.
type asRun struct {
	mu     sync.Mutex
	log    playlist.AsRun
	played bool
}

func (a *asRun) add(r playlist.Record) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.log.Add(r)
	a.played = a.played || r.Outcome != playlist.Skipped
}

func (a *asRun) anyPlayed() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.played
}

// AsRun returns what the playlists have played of late, oldest first.
func (d *Director) AsRun() []playlist.Record {
	d.asRun.mu.Lock()
	defer d.asRun.mu.Unlock()
	return d.asRun.log.Records()
}
