package group

import (
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	// silentFor is how long a leader or its follower may go unheard and still count.
	silentFor = 2 * time.Second
	// A lost member is looked for this long; one that left is only kept so
	// that its last messages cannot be replayed.
	lostKept, leftKept = 24 * time.Hour, 2 * answerLife
)

type presence uint8

const (
	present presence = iota
	lost             // it stopped answering
	left             // it said that it was stopping, or another has its address
)

// peer is another member.
type peer struct {
	presence presence
	misses   uint8           // questions unanswered in a row
	due      syncengine.Time // when to ask it next
	heard    syncengine.Time

	id        ID
	address   netip.AddrPort
	heardHere syncengine.Time // from that address
	sequence  uint64
	roundTrip time.Duration
	state     State

	votes   int
	shunned syncengine.Time // until when it may not lead this member
	demand  demand
	leftOut bool
}

func (p *peer) fresh(now syncengine.Time) bool {
	return p.presence == present && now.Sub(p.heard) < silentFor
}

// age is the peer's age as it must be by now.
func (p *peer) age(now syncengine.Time) time.Duration { return p.state.Age + now.Sub(p.heard) }

// table holds the other members, in memory that is set aside at the start.
type table struct {
	ids   []ID // sorted
	list  []*peer
	spare []*peer
}

func newTable() table {
	const size = MaxMembers - 1
	t := table{ids: make([]ID, 0, size), list: make([]*peer, 0, size), spare: make([]*peer, size)}
	memory := make([]peer, size)
	for i := range memory {
		t.spare[size-1-i] = &memory[i]
	}
	return t
}

func (t *table) find(id ID) *peer {
	if i, found := slices.BinarySearch(t.ids, id); found {
		return t.list[i]
	}
	return nil
}

func (t *table) at(address netip.AddrPort) *peer {
	for _, p := range t.list {
		if p.address == address && p.presence != left {
			return p
		}
	}
	return nil
}

// add returns a new entry, or nil if the group is full. One address holds one
// member, so a member that keeps restarting takes no more room.
func (t *table) add(id ID, address netip.AddrPort, keep *peer) *peer {
	if former := t.at(address); former != nil {
		former.presence = left
	}
	if len(t.spare) == 0 && !t.evict(keep) {
		return nil
	}
	p := t.spare[len(t.spare)-1]
	t.spare = t.spare[:len(t.spare)-1]
	*p = peer{id: id, address: address, shunned: longAgo}
	i, _ := slices.BinarySearch(t.ids, id)
	t.ids, t.list = slices.Insert(t.ids, i, id), slices.Insert(t.list, i, p)
	return p
}

// evict removes the member that has been gone for longest.
func (t *table) evict(keep *peer) bool {
	oldest := -1
	for i, p := range t.list {
		if p.presence != present && p != keep && (oldest < 0 || p.heard < t.list[oldest].heard) {
			oldest = i
		}
	}
	if oldest >= 0 {
		t.remove(oldest)
	}
	return oldest >= 0
}

func (t *table) remove(i int) {
	t.spare = append(t.spare, t.list[i])
	t.ids, t.list = slices.Delete(t.ids, i, i+1), slices.Delete(t.list, i, i+1)
}

// next moves a cursor on to the next member in a given condition, if there is one.
func (t *table) next(cursor *int, wanted presence) *peer {
	for range t.list {
		if *cursor++; *cursor >= len(t.list) {
			*cursor = 0
		}
		if p := t.list[*cursor]; p.presence == wanted {
			return p
		}
	}
	return nil
}
