package playlist

import (
	"cmp"
	"hash/fnv"
	"path"
	"slices"
)

// Order is the sequence in which items play. It depends only on the items' base
// names and the seed, so players with the same files agree on it.
type Order struct {
	Loop, Shuffle bool
	Seed          uint64

	items []Item
	keys  []uint64 // they tell items apart, also across changes of the list
	round int      // that turns is for
	turns []int    // indexes of items
}

// Place is one turn of one item.
type Place struct {
	Round, Turn int
	key         uint64
}

// Start is the place before the first.
var Start = Place{Turn: -1}

// Set replaces the items. Places stay good.
func (o *Order) Set(items []Item) {
	o.items, o.keys, o.turns = items, make([]uint64, len(items)), nil
	seen := make(map[uint64]uint64, len(items))
	for i, item := range items {
		name := fnv.New64a()
		name.Write([]byte(path.Base(item.Name)))
		sum := name.Sum64()
		o.keys[i] = mix(sum + seen[sum])
		seen[sum]++
	}
}

// Items returns the items as they were set.
func (o *Order) Items() []Item { return o.items }

// Identity is the same for orders that play alike.
func (o *Order) Identity() (sum uint64) {
	if o.Shuffle {
		sum = 1
	}
	for _, key := range o.keys {
		sum = mix(sum ^ key)
	}
	return sum
}

// mix is SplitMix64's finaliser.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// turnsOf sorts by a hash, so that a new item disturbs no other's turn.
func (o *Order) turnsOf(round int) []int {
	if o.turns != nil && (o.round == round || !o.Shuffle) {
		return o.turns
	}
	o.round, o.turns = round, make([]int, len(o.items))
	for i := range o.turns {
		o.turns[i] = i
	}
	inRound := func(round int) func(a, b int) int {
		salt := mix(o.Seed + uint64(round))
		return func(a, b int) int { return cmp.Compare(mix(o.keys[a]^salt), mix(o.keys[b]^salt)) }
	}
	switch {
	case !o.Shuffle:
	case len(o.turns) <= 2: // any change between rounds would play one twice running
		slices.SortFunc(o.turns, inRound(0))
	default:
		if slices.SortFunc(o.turns, inRound(round)); o.turns[0] == slices.MaxFunc(o.turns, inRound(round-1)) {
			o.turns[0], o.turns[1] = o.turns[1], o.turns[0]
		}
	}
	return o.turns
}

// At returns a turn of a round, if there is one.
func (o *Order) At(round, turn int) (Place, bool) {
	if turn < 0 || turn >= len(o.items) || round < 0 {
		return Place{}, false
	}
	return Place{round, turn, o.keys[o.turnsOf(round)[turn]]}, true
}

// Index returns where a place's item is in the list, or -1 if it has gone.
func (o *Order) Index(p Place) int { return slices.Index(o.keys, p.key) }

// Of returns the place of an item in a round.
func (o *Order) Of(round, index int) (Place, bool) {
	return o.At(round, slices.Index(o.turnsOf(round), index))
}

// After returns the next place. If p's item has gone, that is the one which took its turn.
func (o *Order) After(p Place) (Place, bool) {
	turn := max(p.Turn, 0)
	if moved, ok := o.Of(p.Round, o.Index(p)); ok {
		turn = moved.Turn + 1
	}
	if turn >= len(o.items) && o.Loop {
		return o.At(p.Round+1, 0)
	}
	return o.At(p.Round, turn)
}

// Before returns the previous place. Before the first is the last of a loop, or else the first again.
func (o *Order) Before(p Place) (Place, bool) {
	if moved, ok := o.Of(p.Round, o.Index(p)); ok {
		p = moved
	}
	if p.Turn <= 0 && o.Loop {
		return o.At(max(p.Round-1, 0), len(o.items)-1)
	}
	return o.At(p.Round, min(max(p.Turn-1, 0), len(o.items)-1))
}
