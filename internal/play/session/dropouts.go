package session

import (
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// dropoutJoin is how close interruptions of one cause must be to count as one.
const dropoutJoin = 2 * time.Second

type dropout struct {
	at     syncengine.Time // of its latest interruption
	medium syncengine.Medium
	cause  stats.Cause
	count  int
}

// Dropouts remembers the latest interruptions of a player's sessions and outputs, oldest first.
type Dropouts struct {
	mu     sync.Mutex
	recent [16]dropout
	count  int
}

// Add notes an interruption.
func (d *Dropouts) Add(now syncengine.Time, medium syncengine.Medium, cause stats.Cause) {
	d.mu.Lock()
	defer d.mu.Unlock()
	latest := dropout{now, medium, cause, 1}
	for i, old := range d.recent[:d.count] {
		if old.medium == medium && old.cause == cause && now.Sub(old.at) < dropoutJoin {
			latest.count += old.count
			d.remove(i)
			break
		}
	}
	if d.count == len(d.recent) {
		d.remove(0)
	}
	d.recent[d.count] = latest
	d.count++
}

func (d *Dropouts) remove(i int) {
	copy(d.recent[i:], d.recent[i+1:])
	d.count--
}

// AppendTo lists them for a report.
func (d *Dropouts) AppendTo(list []stats.Dropout, now syncengine.Time) []stats.Dropout {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, o := range d.recent[:d.count] {
		list = append(list, stats.Dropout{AgeSeconds: max(now.Sub(o.at), 0).Seconds(), Medium: o.medium.String(), Cause: o.cause, Count: o.count})
	}
	return list
}
