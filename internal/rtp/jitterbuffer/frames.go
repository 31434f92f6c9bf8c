package jitterbuffer

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const indexFrames = 1024

// frames is what a video stream knows of its frames.
type frames struct {
	*repair.Index
	codec media.Codec
	keyed bool // a keyframe has been seen
	// The highest H.265 temporal id in this GOP, and in the one before.
	topLayer, formerTopLayer uint8
	keyTimestamp             uint32
}

// newFrames returns nil unless the track is video.
func newFrames(track *media.Track) *frames {
	if track.Kind != media.Video {
		return nil
	}
	return &frames{Index: repair.NewIndex(indexFrames), codec: track.Codec}
}

func (f *frames) restart() {
	f.Reset()
	f.keyed = false
}

// observe enters a packet in the index. Only picture data makes a frame a keyframe, or disposable.
func (f *frames) observe(h header, payload []byte, sequence int64) {
	hint, frameType := depacketize.Inspect(f.codec, payload), repair.Reference
	switch {
	case !hint.Known:
		frameType = repair.Unknown
	case hint.Key && hint.HasData():
		frameType, f.keyed = repair.Key, true
		if h.timestamp != f.keyTimestamp {
			f.keyTimestamp, f.formerTopLayer, f.topLayer = h.timestamp, f.topLayer, 0
		}
	case hint.Disposable && hint.TemporalID >= max(f.topLayer, f.formerTopLayer):
		frameType = repair.Disposable
	}
	if hint.Known {
		f.topLayer = max(f.topLayer, hint.TemporalID)
	}
	f.Observe(repair.Sighting{Sequence: sequence, Timestamp: h.timestamp, Type: frameType, Continues: hint.Continues, Marker: h.marker})
}

// announce takes the sender's index of coming frames.
func (f *frames) announce(index packet.FrameIndex, w *window) {
	for frame := range index.Frames {
		first := w.extend(frame.FirstSequence)
		if last := first + int64(frame.Packets) - 1; last >= w.head && first < w.head+windowSize {
			f.Announce(repair.Frame{First: first, Last: last, Timestamp: frame.Timestamp, Type: frame.Type})
			f.keyed = true
		}
	}
}

// damage knows nothing if f is nil.
func (f *frames) damage(sequence int64) repair.Damage {
	if f == nil {
		return repair.Damage{}
	}
	return f.Damage(sequence)
}

// isDropped reports whether a packet's frame was dropped for want of room. f may be nil.
func (f *frames) isDropped(sequence int64) bool {
	if f == nil {
		return false
	}
	from := f.From(sequence)
	return len(from) > 0 && from[0].First <= sequence && from[0].Dropped
}

// victim returns the frame to drop for the sake of a hole, or nil if the hole is not worth one.
func (f *frames) victim(hole, highest int64) *repair.Frame {
	if f.Damage(hole).Type == repair.Disposable {
		return nil
	}
	later := f.From(hole)
	if len(later) > 0 && later[0].First <= hole+1 {
		later = later[1:] // the hole's own
	}
	for i, frame := range later {
		if frame.Type == repair.Key {
			return nil // only a later GOP is still growing
		}
		if frame.First > highest {
			later = later[:i]
			break
		}
	}
	if i := repair.Victim(later); i >= 0 {
		return &later[i]
	}
	return nil
}
