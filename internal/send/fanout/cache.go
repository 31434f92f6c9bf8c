package fanout

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// position counts the datagrams that have entered a cache, from 1. Zero is no position.
type position uint64

// typicalPacket sets the number of entries in a cache of a given size.
const typicalPacket = 512

// entry describes one cached datagram.
type entry struct {
	offset    uint64 // counts all bytes that have entered the cache
	due       syncengine.Time
	ssrc      uint32
	timestamp uint32
	size      uint16
	sequence  uint16
	// gopBack, if opensGOP, says how many positions earlier the GOP begins.
	gopBack  uint16
	opensGOP bool
	track    uint8
	channel  Channel
	role     role
}

// cache is a ring of datagrams of fixed size. New ones push out the oldest.
type cache struct {
	entries    []entry
	bytes      []byte
	tail, head position // the oldest, and one past the newest
	written    uint64
	aged       position // all before it are older than the retention time
	byGOP      bool     // the stream has shown keyframes
}

func newCache(size int) cache {
	return cache{entries: make([]entry, size/typicalPacket), bytes: make([]byte, size), tail: 1, head: 1}
}

func (c *cache) holds(p position) bool { return p >= c.tail && p < c.head }

func (c *cache) at(p position) *entry { return &c.entries[p%position(len(c.entries))] }

func (c *cache) datagram(e *entry) []byte {
	return c.bytes[e.offset%uint64(len(c.bytes)):][:e.size]
}

// add copies a datagram in, and returns its position.
func (c *cache) add(e entry, datagram []byte) position {
	size := uint64(len(c.bytes))
	if left := size - c.written%size; left < uint64(len(datagram)) {
		c.written += left // a datagram never wraps
	}
	e.offset, e.size = c.written, uint16(len(datagram))
	c.written += uint64(len(datagram))
	for c.tail < c.head && (int(c.head-c.tail) == len(c.entries) || c.written-c.at(c.tail).offset > size) {
		c.tail++
	}
	*c.at(c.head) = e
	copy(c.datagram(&e), datagram)
	c.head++
	return c.head - 1
}

// expire frees each GOP that ended over a retention time ago. Without
// keyframes, each packet counts as a GOP.
func (c *cache) expire(now syncengine.Time, retention time.Duration) {
	for c.aged = max(c.aged, c.tail); c.aged < c.head && now.Sub(c.at(c.aged).due) > retention; c.aged++ {
		if e := c.at(c.aged); e.opensGOP {
			c.tail, c.byGOP = max(c.tail, c.aged-position(e.gopBack)), true
		} else if !c.byGOP {
			c.tail = c.aged + 1
		}
	}
}

// share returns how much of the cache is taken by what lies from p on, from 0 to 1.
func (c *cache) share(p position) float64 {
	if p = max(p, c.tail); p >= c.head {
		return 0
	}
	return max(float64(c.head-p)/float64(len(c.entries)), float64(c.written-c.at(p).offset)/float64(len(c.bytes)))
}
