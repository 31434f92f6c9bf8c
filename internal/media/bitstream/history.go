package bitstream

import "github.com/playoutd/playoutd/internal/media"

// history is what an assembler remembers from frame to frame.
type history struct {
	sets      parameterSets
	sequence  h264Sequence // the latest
	topLayer  uint8        // the highest H.265 temporal id
	reference position     // of the last reference frame
	cadence   cadence
	// keyCredit is the number of frames for which we still expect a proper key.
	keyCredit int
}

// learn keeps a parameter set, and returns its kind; zero for anything else.
func (h *history) learn(codec media.Codec, data []byte) setKind {
	if codec == media.MPEGVideo && len(data) > 4 && data[0] == mpegSequence {
		h.cadence.declared = mpegFieldTicks[data[4]&15]
	}
	kind, id := identifySet(codec, data)
	if kind == 0 {
		return 0
	}
	h.sets.keep(kind, id, data)
	if kind == sequenceSet && codec == media.H264 {
		h.sequence = parseH264Sequence(data[1:])
	}
	if kind == sequenceSet && codec == media.H265 {
		_, h.topLayer, _ = parseH265Sequence(data[2:])
	}
	return kind
}

func (h *history) position(codec media.Codec, data []byte) position {
	switch {
	case codec == media.H264 && (data[0]&0x1f <= h264PartitionA || data[0]&0x1f == h264IDR):
		return h.sequence.position(data)
	case codec == media.MPEGVideo && data[0] == mpegPicture && len(data) >= 3:
		return mpegPosition(data)
	}
	return position{}
}

// followsOn reports whether H.264's frame_num shows that a loss took no
// reference frame. A large loss could have taken a whole cycle of them.
func (h *history) followsOn(at position, lostPackets int) bool {
	return lostPackets < min(at.frameNums, 32) && at.frameNums == h.reference.frameNums &&
		at.frameNum == (h.reference.frameNum+1)%at.frameNums
}

// isKey decides whether decoding can start at a frame. Later pictures may reach
// back past an H.264 I picture that is neither IDR nor a recovery point. Many
// broadcasts have nothing better, so it counts if it comes with an SPS or if
// the stream has had no proper key for a long time.
func (h *history) isKey(codec media.Codec, f *frameState) bool {
	const keyTimeout = 300 // frames
	if f.Key || f.recovery {
		h.keyCredit = keyTimeout
		return true
	}
	h.keyCredit = max(h.keyCredit-1, 0)
	return codec == media.H264 && f.Type == I && !f.Disposable && (f.sets&sequenceSet != 0 || h.keyCredit == 0)
}
