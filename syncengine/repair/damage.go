package repair

// Reach says how well the end of some damage is known.
type Reach uint8

// How far damage reaches.
const (
	Open      Reach = iota // to a keyframe that is not yet in sight
	Predicted              // to where the GOP pattern puts the next keyframe
	Certain                // to a known keyframe, or to the end of a disposable frame
)

// Damage is what the loss of one packet does to the picture.
type Damage struct {
	// Type is Unknown unless it is certain.
	Type FrameType
	// Placed says that the packet's own frame is known, and has Timestamp.
	Placed    bool
	Timestamp uint32
	// Unless Reach is Open, Until is the timestamp of the last frame damaged. That
	// is the one shown just before the next keyframe, whether the GOP is open or closed.
	Reach Reach
	Until uint32
}

// Damage says what the loss of the packet with a sequence number does.
func (x *Index) Damage(sequence int64) Damage {
	var d Damage
	next := x.search(sequence)
	if own := x.owner(sequence, next); own >= 0 {
		d.Placed, d.Timestamp, d.Type, next = true, x.frames[own].Timestamp, x.frames[own].Type, own+1
	} else if x.amongDisposables(next) {
		return Damage{Type: Disposable, Reach: Certain, Until: x.frames[next].Timestamp}
	} else if next < len(x.frames) && x.frames[next].continues {
		next++ // the packet may be part of that frame, so it cannot end the damage
	}
	if d.Type == Disposable {
		d.Reach, d.Until = Certain, d.Timestamp
		return d
	}
	for _, f := range x.frames[next:] {
		if f.Type == Key {
			d.Reach, d.Until = Certain, f.Timestamp-x.pattern.interval
			return d
		}
	}
	if key, ok := x.pattern.nextKey(); ok {
		d.Reach, d.Until = Predicted, key-x.pattern.interval
	}
	return d
}

// Owed returns how many more packets the frame certainly has whose latest packet
// has a sequence number.
func (x *Index) Owed(sequence int64) int {
	frames := x.From(sequence)
	switch {
	case len(frames) == 0 || frames[0].First > sequence:
		return 0
	case frames[0].announced:
		return int(frames[0].Last - sequence)
	case x.unfinished(frames[0]):
		return 1
	}
	return 0
}

func (x *Index) unfinished(f Frame) bool { return !f.ends && x.pattern.marked >= trustAfter }

// owner returns the frame that a packet certainly belongs to, or -1. Next is the
// first frame that does not end before it.
func (x *Index) owner(sequence int64, next int) int {
	if next < len(x.frames) {
		if f := x.frames[next]; f.First <= sequence || f.continues && f.First == sequence+1 {
			return next
		}
	}
	if next > 0 && x.frames[next-1].Last == sequence-1 && x.unfinished(x.frames[next-1]) {
		return next - 1
	}
	return -1
}

// amongDisposables reports whether the gap before frame next can hold only B
// frames, in a stream whose B frames are all disposable. That is so if the B
// frame after the gap is shown before a reference that came before the gap.
func (x *Index) amongDisposables(next int) bool {
	if next == 0 || next >= len(x.frames) || x.pattern.flat < trustFlatAfter {
		return false
	}
	earlier, later := x.frames[next-1], x.frames[next]
	return later.Type == Disposable && later.behind &&
		(earlier.Type == Disposable || earlier.ends && x.pattern.marked >= trustAfter)
}
