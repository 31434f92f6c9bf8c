package testkit

import (
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Counter is a media.Sink that only counts, for tests of allocation.
type Counter struct {
	Datagrams   atomic.Int64
	Description atomic.Pointer[media.Description]
}

// Describe implements media.Sink.
func (c *Counter) Describe(d media.Description) { c.Description.Store(&d) }

// RTP implements media.Sink.
func (c *Counter) RTP(int, []byte, syncengine.Time) { c.Datagrams.Add(1) }

// RTCP implements media.Sink.
func (c *Counter) RTCP(int, []byte, syncengine.Time) { c.Datagrams.Add(1) }

// Trouble implements media.Sink.
func (c *Counter) Trouble(error) {}

// Reach waits, without allocating, until so many datagrams have come, or Patience is over.
func (c *Counter) Reach(datagrams int64) bool {
	for began := time.Now(); c.Datagrams.Load() < datagrams && time.Since(began) < Patience; {
		time.Sleep(50 * time.Microsecond)
	}
	return c.Datagrams.Load() >= datagrams
}
