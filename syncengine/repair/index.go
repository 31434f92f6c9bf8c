package repair

import (
	"slices"
	"sort"
)

// Index is the virtual buffer: the frames of one video stream in decoding order,
// from the oldest that is still incomplete to the furthest that is known. It
// learns them from the sender's announcements and from the packets themselves.
type Index struct {
	frames  []Frame
	pattern pattern
}

// Sighting is what one packet says of its frame.
type Sighting struct {
	Sequence  int64
	Timestamp uint32
	Type      FrameType
	Continues bool // it is certainly not its frame's first packet
	Marker    bool
}

// NewIndex returns an index with room for a number of frames, at least two. When
// it is full it forgets the furthest.
func NewIndex(capacity int) *Index {
	return &Index{frames: make([]Frame, 0, max(capacity, 2))}
}

// Reset forgets the frames, for a new sequence. It keeps what it has learnt of
// the encoder's habits.
func (x *Index) Reset() {
	x.frames = x.frames[:0]
	x.pattern.restart()
}

// From returns the frames that end at or after a sequence number. The caller may
// set Dropped in them, until it next changes the index.
func (x *Index) From(sequence int64) []Frame { return x.frames[x.search(sequence):] }

// Forget drops the frames before a sequence number, all but the latest.
func (x *Index) Forget(before int64) {
	if len(x.frames) > 1 && x.frames[1].Last < before {
		x.frames = slices.Delete(x.frames, 0, x.search(before)-1)
	}
}

// Announce adds a frame that the sender described. It replaces what was
// announced for the same packets, but cannot overrule packets that have arrived.
func (x *Index) Announce(f Frame) {
	if f.Last < f.First {
		return
	}
	from := x.search(f.First)
	to := from
	for ; to < len(x.frames) && x.frames[to].First <= f.Last; to++ {
		if old := x.frames[to]; old.Timestamp == f.Timestamp {
			f.Dropped, f.Type = old.Dropped, stronger(f.Type, old.Type)
		} else if !old.announced {
			return
		}
	}
	f.announced, f.continues, f.ends = true, false, true
	x.frames = slices.Delete(x.frames, from, to)
	x.insert(from, f)
}

// Observe takes note of a packet that has arrived.
func (x *Index) Observe(s Sighting) {
	behind := x.pattern.started && s.Sequence > x.pattern.last.Sequence && before(s.Timestamp, x.pattern.newest)
	x.pattern.observe(s)
	i := x.search(s.Sequence)
	if i < len(x.frames) && x.frames[i].First <= s.Sequence {
		f := &x.frames[i]
		switch {
		case f.Timestamp == s.Timestamp:
			f.Type = stronger(f.Type, s.Type)
			return
		case !f.announced: // frames are interleaved, so nothing here is safe to lose
			f.Type = stronger(f.Type, Reference)
			return
		}
		// The sender has changed its plan.
		x.frames = x.frames[:i+len(slices.DeleteFunc(x.frames[i:], func(f Frame) bool { return f.announced }))]
	}
	switch {
	case x.extends(i-1, s):
		x.frames[i-1].Last, x.frames[i-1].ends = s.Sequence, s.Marker
	case x.extends(i, s):
		x.frames[i].First, x.frames[i].continues = s.Sequence, s.Continues
	default:
		x.insert(i, Frame{
			First: s.Sequence, Last: s.Sequence, Timestamp: s.Timestamp, Type: s.Type,
			continues: s.Continues, ends: s.Marker, behind: behind,
		})
	}
}

// extends reports whether a packet belongs to frame i, and if so merges its type.
func (x *Index) extends(i int, s Sighting) bool {
	if i < 0 || i >= len(x.frames) || x.frames[i].announced || x.frames[i].Timestamp != s.Timestamp {
		return false
	}
	x.frames[i].Type = stronger(x.frames[i].Type, s.Type)
	return true
}

func (x *Index) insert(i int, f Frame) {
	if len(x.frames) == cap(x.frames) {
		if i == len(x.frames) {
			return
		}
		x.frames = x.frames[:len(x.frames)-1]
	}
	x.frames = append(x.frames, f)
	copy(x.frames[i+1:], x.frames[i:])
	x.frames[i] = f
}

func (x *Index) search(sequence int64) int {
	return sort.Search(len(x.frames), func(i int) bool { return x.frames[i].Last >= sequence })
}
