package fanout

import "github.com/playoutd/playoutd/internal/rtp/packet"

const (
	indexFrames = 512
	// greetingFrames is how much of the index a new child gets.
	greetingFrames = 3 * packet.MaxIndexFrames
)

// frameIndex keeps the latest entries of a track's frame index, for each child
// to read at its own pace.
type frameIndex struct {
	frames [indexFrames]packet.Frame
	next   uint32 // one past the highest frame number
	filled bool
}

func (x *frameIndex) add(stretch packet.FrameIndex) {
	for f := range stretch.Frames {
		if ahead := int32(f.Number - x.next); !x.filled || ahead >= 0 || ahead < -indexFrames {
			x.next, x.filled = f.Number+1, true
		}
		x.frames[f.Number%indexFrames] = f
	}
}

func (x *frameIndex) forget() { *x = frameIndex{} }

// read appends the known entries from a frame number on, as many as fit frames,
// and returns the number to go on from.
func (x *frameIndex) read(from uint32, frames []packet.Frame) ([]packet.Frame, uint32) {
	if x.next-from > greetingFrames {
		from = x.next - greetingFrames
	}
	for ; from != x.next && len(frames) < cap(frames); from++ {
		if f := x.frames[from%indexFrames]; f.Number == from && f.Packets > 0 {
			frames = append(frames, f)
		}
	}
	return frames, from
}
