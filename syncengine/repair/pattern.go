package repair

const (
	// A habit is trusted after this many frames in a row have kept to it.
	trustAfter = 8
	// An encoder may use B frames as references only now and then, so the
	// opposite takes longer to believe.
	trustFlatAfter = 60
	// The frame interval is the least step between timestamps over so many frames.
	intervalSpan = 16
)

// pattern learns an encoder's habits from the packets that arrive in order.
type pattern struct {
	started bool
	last    Sighting // its Type is that of its frame so far
	newest  uint32   // the latest timestamp in display order

	marked int // frames in a row with a marker at their end and nowhere else
	flat   int // frames in a row that stepped back in time and were disposable

	interval, leastStep uint32
	steps               int

	keyed   bool
	key     uint32 // the latest keyframe's timestamp
	gop     uint32 // in ticks
	regular bool   // the last two GOPs were equally long
}

func (p *pattern) restart() { p.started, p.keyed = false, false }

func (p *pattern) observe(s Sighting) {
	switch {
	case !p.started:
		p.started, p.newest = true, s.Timestamp
	case s.Sequence <= p.last.Sequence:
		return
	case s.Timestamp == p.last.Timestamp:
		s.Type = stronger(s.Type, p.last.Type)
		if p.last.Marker {
			p.marked = 0
		}
	default:
		p.endFrame(s)
	}
	p.last = s
	if s.Type == Key && (!p.keyed || s.Timestamp != p.key) {
		gop := s.Timestamp - p.key
		p.regular = p.keyed && distance(gop, p.gop) <= p.interval/2
		p.keyed, p.key, p.gop, p.newest = true, s.Timestamp, gop, s.Timestamp
	}
}

// endFrame draws the lessons of the last frame, now that the next has begun.
func (p *pattern) endFrame(next Sighting) {
	if next.Sequence == p.last.Sequence+1 {
		p.marked = streak(p.marked, p.last.Marker)
	}
	if before(p.last.Timestamp, p.newest) && p.last.Type != Unknown {
		p.flat = streak(p.flat, p.last.Type == Disposable)
	}
	if before(p.newest, next.Timestamp) {
		p.newest = next.Timestamp
	}
	step := distance(next.Timestamp, p.last.Timestamp)
	if p.steps == 0 || step < p.leastStep {
		p.leastStep = step
	}
	if p.steps = (p.steps + 1) % intervalSpan; p.steps == 0 || p.interval == 0 || step < p.interval {
		p.interval = p.leastStep
	}
}

// nextKey predicts the next keyframe's timestamp, unless that one is overdue.
func (p *pattern) nextKey() (uint32, bool) {
	next := p.key + p.gop
	return next, p.keyed && p.regular && before(p.newest+p.interval/2, next)
}

func streak(length int, kept bool) int {
	if !kept {
		return 0
	}
	return min(length+1, trustFlatAfter)
}

func before(a, b uint32) bool { return int32(a-b) < 0 }

func distance(a, b uint32) uint32 { return min(a-b, b-a) }
