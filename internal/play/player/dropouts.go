package player

import (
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

// dropouts remembers the latest interruptions, oldest first.
type dropouts struct {
	recent [16]dropout
	count  int
}

func (d *dropouts) add(now syncengine.Time, medium syncengine.Medium, cause stats.Cause) {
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

func (d *dropouts) remove(i int) {
	copy(d.recent[i:], d.recent[i+1:])
	d.count--
}

func (d *dropouts) appendTo(list []stats.Dropout, now syncengine.Time) []stats.Dropout {
	for _, o := range d.recent[:d.count] {
		list = append(list, stats.Dropout{AgeSeconds: max(now.Sub(o.at), 0).Seconds(), Medium: o.medium.String(), Cause: o.cause, Count: o.count})
	}
	return list
}
