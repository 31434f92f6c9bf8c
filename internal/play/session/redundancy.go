package session

import "github.com/playoutd/playoutd/internal/media/stats"

// redundancy tells the jitter buffer of FEC or a second path at the source.
func (t *track) redundancy() stats.Redundancy {
	if r := t.input.description.Redundancy; r != nil {
		return r.Redundancy(t.index)
	}
	return stats.Redundancy{}
}
