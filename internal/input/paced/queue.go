package paced

import (
	"bytes"
	"context"
	"math"
	"reflect"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

const (
	// MostBytes bounds what a Queue holds, and mostUnits its count.
	MostBytes = 32 << 20
	mostUnits = 1 << 14
	// A medium that lags the other by more than this has ended, and is not waited for.
	mostSkew = 15 * time.Second
	never    = time.Duration(math.MinInt64 / 2)
)

// The lanes of a Queue, in the order in which they are served.
const (
	eventLane = iota
	soundLane
	pictureLane
)

// Unit is an access unit on a timeline.
type Unit struct {
	Track           *media.Track
	Data            []byte
	PTS, DTS, End   time.Duration
	Key, Disposable bool

	size  int
	event func(*Player)
}

// lane is a queue of units, whose memory is used again and again.
type lane struct {
	units []Unit
	first int
	data  bytes.Buffer
	reach time.Duration
	// A decoder lasts as long as its track, so given stands in for an equal one that was offered.
	offered, given *media.Track
}

func (l *lane) push(u Unit) {
	if u.Track != l.offered && !reflect.DeepEqual(u.Track, l.given) {
		l.given = u.Track
	}
	if l.first > len(l.units)/2 {
		l.units, l.first = l.units[:copy(l.units, l.units[l.first:])], 0
	}
	l.data.Write(u.Data)
	l.offered, u.Track, u.size, u.Data = u.Track, l.given, len(u.Data), nil
	l.units, l.reach = append(l.units, u), max(l.reach, u.End)
}

// Queue holds what has been read ahead. Any goroutine may add to it.
type Queue struct {
	ctx   context.Context
	ahead time.Duration

	mu       sync.Mutex
	room     sync.Cond
	lanes    [3]lane
	position time.Duration
}

func newQueue(ctx context.Context, position, ahead time.Duration) *Queue {
	q := &Queue{ctx: ctx, ahead: ahead, position: position}
	q.room.L = &q.mu
	for i := range q.lanes {
		q.lanes[i].reach = never
	}
	context.AfterFunc(ctx, func() { q.moveTo(position) })
	return q
}

// Put copies a unit in. It waits while the queue is full.
func (q *Queue) Put(u Unit) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.ctx.Err() == nil && q.full() {
		q.room.Wait()
	}
	switch {
	case u.event != nil:
		q.lanes[eventLane].push(u)
	case u.Track.Kind == media.Audio:
		q.lanes[soundLane].push(u)
	default:
		q.lanes[pictureLane].push(u)
	}
	return q.ctx.Err()
}

// At has the Player's goroutine call event as a position is handed over, before the units there.
func (q *Queue) At(position time.Duration, event func(*Player)) error {
	return q.Put(Unit{PTS: position, DTS: position, End: never, event: event})
}

// Describe announces the tracks that play from a position on.
func (q *Queue) Describe(position time.Duration, tracks []*media.Track) error {
	return q.At(position, func(p *Player) { p.describe(tracks) })
}

func (q *Queue) full() bool {
	size, count := 0, 0
	for i := range q.lanes {
		size, count = size+q.lanes[i].data.Len(), count+len(q.lanes[i].units)-q.lanes[i].first
	}
	sound, picture := q.lanes[soundLane].reach, q.lanes[pictureLane].reach
	reach := max(sound, picture)
	if (sound - picture).Abs() < mostSkew {
		reach = min(sound, picture)
	}
	return size > MostBytes || count > mostUnits || reach > q.position+q.ahead
}

// Reach returns where the media that has been put ends.
func (q *Queue) Reach() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	return max(q.lanes[soundLane].reach, q.lanes[pictureLane].reach)
}

// start returns where the media that waits begins.
func (q *Queue) start() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	start := never
	for _, l := range []*lane{&q.lanes[soundLane], &q.lanes[pictureLane]} {
		if l.first < len(l.units) && (start == never || l.units[l.first].DTS < start) {
			start = l.units[l.first].DTS
		}
	}
	return start
}

// moveTo tells those who wait for room how far playback is.
func (q *Queue) moveTo(position time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.position = position
	q.room.Broadcast()
}

// take removes a lane's first unit, if that is to be decoded by a position. Its data goes into u's.
func (q *Queue) take(lane int, by time.Duration, u *Unit) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	l, buffer := &q.lanes[lane], u.Data[:0]
	if l.first == len(l.units) || l.units[l.first].DTS > by {
		return false
	}
	*u, l.units[l.first] = l.units[l.first], Unit{}
	l.first++
	buffer = append(buffer, l.data.Next(u.size)...)
	u.Data = buffer
	return true
}
