package session

import (
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Thinning spares the decoder all but keyframes. A change holds from the next keyframe.
type Thinning struct {
	KeyframesOnly atomic.Bool

	active  bool
	pending bool // the decoder may be holding a keyframe back for reordering
}

// thin drops the access units that are not wanted, and says whether the decoder is to be drained first.
func (t *Thinning) thin(q *unitQueue) (drain bool) {
	if t.pending {
		t.pending = false
		return true
	}
	for t.active && q.count > 0 && !q.at(0).Key {
		q.pop(nil)
	}
	if q.count > 0 && q.at(0).Key {
		t.active = t.KeyframesOnly.Load()
		t.pending = t.active
	}
	return false
}

// Behind says whether an access unit whose time has passed still waits for the decoder.
func (d *Decoding) Behind(now syncengine.Time) bool {
	d.enter(now)
	defer d.mu.Unlock()
	return d.queue.count > 1 && d.engine.Due(syncengine.Video, d.queue.at(0).Media) < d.now
}

// NextDue returns when the first of what is stored is to be presented: the sound if there is any, or else a decoded picture.
func (s *Session) NextDue(now syncengine.Time) syncengine.Time {
	s.enter(now)
	defer s.mu.Unlock()
	if sound := s.Sound; sound.stored > 0 {
		return s.now.Add(s.engine.Buffered(syncengine.Audio, s.now) - time.Duration(sound.stored)*time.Second/time.Duration(sound.format.Rate))
	}
	if len(s.Pictures.frames) > 0 {
		return s.Pictures.due(0)
	}
	return now
}
