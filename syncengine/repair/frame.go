package repair

// FrameType says what depends on a frame. Its values are used on the wire.
type FrameType uint8

// The frame types. A B frame that others refer to is a Reference.
const (
	Unknown    FrameType = iota // treated as a reference
	Key                         // decoding can start here
	Reference                   // later frames may refer to it, up to the next Key
	Disposable                  // nothing refers to it
)

// Frame is what a receiver knows of one frame.
type Frame struct {
	// First and Last are sequence numbers, extended so that they never wrap.
	First, Last int64
	Timestamp   uint32
	Type        FrameType
	// Dropped says that the frame was thrown away for want of room.
	Dropped bool

	announced bool // by the sender, so First and Last are exact
	// Otherwise they are the outermost packets seen, and these tell what lies beyond.
	continues, ends bool
	behind          bool // it is shown before a frame that was sent, and arrived, earlier
}

// stronger returns the type that more depends on.
func stronger(a, b FrameType) FrameType {
	if a == Unknown || b == Unknown {
		return max(a, b)
	}
	return min(a, b)
}

// Victim returns which of a GOP's frames, in decoding order, to drop when the
// buffer overflows, or -1 if all are gone. Disposable frames go first, and no
// two neighbours while there is a choice; then references from the end
// backwards; and the keyframe last.
func Victim(frames []Frame) int {
	const apart, neighbour, reference, key, none = 0, 1, 2, 3, 4
	victim, lowest := -1, none
	for i, f := range frames {
		rank := reference
		switch {
		case f.Dropped:
			continue
		case f.Type == Key:
			rank = key
		case f.Type != Disposable:
		case i > 0 && frames[i-1].Dropped || i+1 < len(frames) && frames[i+1].Dropped:
			rank = neighbour
		default:
			rank = apart
		}
		if rank < lowest || rank == lowest && rank >= reference {
			victim, lowest = i, rank
		}
	}
	return victim
}
