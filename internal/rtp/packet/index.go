package packet

import "github.com/playoutd/playoutd/syncengine/repair"

const (
	// MaxIndexFrames is how many frames fit one datagram beside a report.
	MaxIndexFrames = 64
	frameBytes     = 16
)

// Frame is an entry of the frame index, which a sender sends ahead so that
// receivers know what a lost packet belonged to.
//
//	|                  number, in decoding order                    |
//	|                        RTP timestamp                          |
//	|     first sequence number     |            packets            |
//	|     type      |                size in bytes                  |
type Frame struct {
	Number        uint32
	Timestamp     uint32
	FirstSequence uint16
	Packets       uint16
	Type          repair.FrameType
	Bytes         uint32
}

// AppendFrameIndex writes at most MaxIndexFrames entries, in decoding order. An
// entry replaces any earlier one for the same number or sequence numbers.
func AppendFrameIndex(dst []byte, source uint32, frames []Frame) []byte {
	start := len(dst)
	dst = append(beginOwn(dst, kindFrameIndex, source, source), frameBytes, 0, 0)
	for _, f := range frames {
		dst = be.AppendUint32(be.AppendUint32(dst, f.Number), f.Timestamp)
		dst = be.AppendUint16(be.AppendUint16(dst, f.FirstSequence), f.Packets)
		dst = append24(append(dst, byte(f.Type)), min(f.Bytes, 1<<24-1))
	}
	return finish(dst, start)
}

// FrameIndex is a stretch of the frame index.
type FrameIndex struct {
	Source  uint32
	stride  int
	entries []byte
}

// FrameIndex reads a stretch of the frame index.
func (m Message) FrameIndex() (FrameIndex, bool) {
	source, f, ok := m.own(kindFrameIndex, 3)
	if !ok || f[0] < frameBytes {
		return FrameIndex{}, false
	}
	return FrameIndex{source, int(f[0]), f[3:]}, true
}

// Frames yields the entries.
func (x FrameIndex) Frames(yield func(Frame) bool) {
	for b := x.entries; len(b) >= max(x.stride, frameBytes); b = b[x.stride:] {
		if !yield(Frame{be.Uint32(b), be.Uint32(b[4:]), be.Uint16(b[8:]), be.Uint16(b[10:]), frameType(b[12]), unsigned24(b[13:])}) {
			return
		}
	}
}

func frameType(b byte) repair.FrameType {
	if t := repair.FrameType(b); t <= repair.Disposable {
		return t
	}
	return repair.Unknown
}
