package session

import (
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	pageBytes  = 2048
	queuePages = 8192 // 16 MiB
	queueUnits = 1024
)

// AccessUnit is a picture that waits for the decoder.
type AccessUnit struct {
	Track *media.Track
	Media syncengine.MediaTime
	Key   bool
	// AfterBreak says that pictures before it are missing, so the decoder starts afresh.
	AfterBreak bool
	// Generation changes when the stream is abandoned for another.
	Generation int

	arrived    syncengine.Time // zero if it says nothing of the network
	quality    quality
	disposable bool
	size       int
	page       int32 // the first of its chain
}

// unitQueue holds access units in chains of pages. The page freed last is
// used first, so only as much memory is ever touched as the stream has needed.
type unitQueue struct {
	data      []byte
	next      []int32 // each page's successor, in a picture or in the free list
	free      int32
	usedPages int

	units        []AccessUnit
	first, count int
}

func newUnitQueue(pages int) unitQueue {
	q := unitQueue{data: realtime.Untouched[byte](pages * pageBytes), next: make([]int32, pages), units: make([]AccessUnit, queueUnits)}
	for page := range q.next {
		q.next[page] = int32(page) + 1
	}
	return q
}

func pagesFor(size int) int { return (size + pageBytes - 1) / pageBytes }

// fillWith returns the share of the queue that would be in use with a picture of size bytes.
func (q *unitQueue) fillWith(size int) float64 {
	return max(float64(q.usedPages+pagesFor(size))/float64(len(q.next)), float64(q.count+1)/queueUnits)
}

func (q *unitQueue) at(i int) *AccessUnit { return &q.units[(q.first+i)%queueUnits] }

// push adds a picture, for which there must be room.
func (q *unitQueue) push(unit AccessUnit, data []byte) {
	unit.size, unit.page = len(data), q.free
	*q.at(q.count) = unit
	q.count++
	q.usedPages += pagesFor(len(data))
	for ; len(data) > 0; q.free = q.next[q.free] {
		data = data[copy(q.data[int(q.free)*pageBytes:][:pageBytes], data):]
	}
}

// pop removes the oldest picture, and copies its data into buffer unless that is nil.
func (q *unitQueue) pop(buffer []byte) (AccessUnit, []byte) {
	unit := *q.at(0)
	q.first, q.count = (q.first+1)%queueUnits, q.count-1
	q.usedPages -= pagesFor(unit.size)
	for page, left := unit.page, unit.size; left > 0; left -= pageBytes {
		if buffer != nil {
			buffer = append(buffer, q.data[int(page)*pageBytes:][:min(left, pageBytes)]...)
		}
		page, q.next[page], q.free = q.next[page], q.free, page
	}
	return unit, buffer
}
