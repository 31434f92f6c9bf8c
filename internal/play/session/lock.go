package session

import (
	"slices"
	"sync"

	"github.com/playoutd/playoutd/internal/base/realtime"
)

// lock is a mutex that puts off wake-ups until it is free. A thread that was
// woken under it would only go to sleep on it again.
type lock struct {
	sync.Mutex
	pending [3]*realtime.Signal // room for each signal of a session
}

// post is for the holder.
func (l *lock) post(s *realtime.Signal) {
	if !slices.Contains(l.pending[:], s) {
		l.pending[slices.Index(l.pending[:], nil)] = s
	}
}

// Unlock frees the lock, and then posts.
func (l *lock) Unlock() {
	pending := l.pending
	clear(l.pending[:])
	l.Mutex.Unlock()
	for _, s := range pending {
		s.Post()
	}
}
