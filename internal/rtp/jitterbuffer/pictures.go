package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	indexFrames = 1024
	// On a path that loses nothing, a frame's tail is presumed lost only after this.
	calmTailWait = 100 * time.Millisecond
	longestTail  = 64 // packets presumed lost at once
)

// pictures is what a video stream knows of its frames.
type pictures struct {
	*repair.Index
	keyed    bool  // a keyframe has been seen
	topLayer uint8 // the highest H.265 temporal id seen
}

func (p *pictures) restart() {
	p.Reset()
	p.keyed = false
}

// frameType trusts only picture data to make a frame a keyframe, or disposable.
func (p *pictures) frameType(hint depacketize.Hint) repair.FrameType {
	if !hint.Known {
		return repair.Unknown
	}
	p.topLayer = max(p.topLayer, hint.TemporalID)
	switch {
	case hint.Key && hint.HasData():
		return repair.Key
	case hint.Disposable && hint.TemporalID == p.topLayer:
		return repair.Disposable
	}
	return repair.Reference
}

// observe enters a video packet in the index, and watches for the rest of its frame.
func (s *Stream) observe(h header, payload []byte, sequence int64, advances bool) {
	if s.pictures == nil || len(payload) == 0 {
		return
	}
	hint := depacketize.Inspect(s.track.Codec, payload)
	frameType := s.pictures.frameType(hint)
	s.pictures.keyed = s.pictures.keyed || frameType == repair.Key
	s.pictures.Observe(repair.Sighting{Sequence: sequence, Timestamp: h.timestamp, Type: frameType, Continues: hint.Continues, Marker: h.marker})
	if !advances || !s.asks {
		return
	}
	s.tailAt = syncengine.Never
	if !h.marker {
		wait := s.path.frameGap.value*5/4 + 2*time.Millisecond
		if s.RepairTime() == 0 {
			wait = max(wait, calmTailWait)
		}
		s.tailAt = h.arrived.Add(wait)
	}
}

// presumeTailLost opens holes for the rest of a frame that has stopped arriving,
// rather than wait for the next frame to reveal them.
func (s *Stream) presumeTailLost() {
	w := &s.window
	s.tailAt = syncengine.Never
	last := w.highest + int64(min(s.pictures.Owed(w.highest), longestTail))
	for w.end <= last && w.end-w.head < windowSize {
		jitter := s.requests.jitter(s, w.end == w.highest+1)
		w.grow().hole = hole{noticed: s.sender.newest.arrived, due: s.now, guessed: true, jitter: jitter}
		s.askAt = s.now
	}
}

// announce takes the sender's index of coming frames.
func (s *Stream) announce(index packet.FrameIndex) {
	for f := range index.Frames {
		first := s.window.extend(f.FirstSequence)
		if last := first + int64(f.Packets) - 1; last >= s.window.head && first < s.window.head+windowSize {
			s.pictures.Announce(repair.Frame{First: first, Last: last, Timestamp: f.Timestamp, Type: f.Type})
			s.pictures.keyed = true
		}
	}
}

func (s *Stream) damage(sequence int64) repair.Damage {
	if s.pictures == nil {
		return repair.Damage{}
	}
	return s.pictures.Damage(sequence)
}

func (s *Stream) startsInsideFrame(payload []byte) bool {
	return s.pictures != nil && depacketize.Inspect(s.track.Codec, payload).Continues
}

func (s *Stream) inDroppedFrame(sequence int64) bool {
	if s.pictures == nil {
		return false
	}
	frames := s.pictures.From(sequence)
	return len(frames) > 0 && frames[0].First <= sequence && frames[0].Dropped
}

// makeRoom frees some of the store. While a repair may yet heal the GOP at the
// head, it drops a frame of that GOP, which is worthless without the repair.
// Otherwise it stops waiting, which loses nothing that has arrived.
func (s *Stream) makeRoom() {
	w := &s.window
	if s.strangers.count > 0 {
		s.strangers.dismiss(s)
		return
	}
	victim := s.victim()
	if victim == nil {
		s.stats.Overflow++
		s.giveUp()
		return
	}
	victim.Dropped = true
	for n := victim.First; n <= victim.Last && n < w.end; n++ {
		if slot := w.at(n); slot.state == held {
			s.store.take(slot.payload, nil)
			slot.state = shed
			s.stats.Overflow++
		}
	}
}

// victim returns the frame to drop, or nil if the hole at the head is not worth one.
func (s *Stream) victim() *repair.Frame {
	w := &s.window
	if s.pictures == nil || !s.asks || w.at(w.head).hole.abandoned || s.damage(w.head).Type == repair.Disposable {
		return nil
	}
	frames := s.pictures.From(w.head)
	if len(frames) > 0 && frames[0].First <= w.head+1 {
		frames = frames[1:] // the hole's own
	}
	for i, f := range frames {
		if f.Type == repair.Key {
			return nil // only a later GOP is still growing
		}
		if f.First > w.highest {
			frames = frames[:i]
			break
		}
	}
	if i := repair.Victim(frames); i >= 0 {
		return &frames[i]
	}
	return nil
}
