package bitstream

import (
	"slices"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
)

// stamp is a timestamp that waits for its picture.
type stamp struct {
	timestamp uint32
	serial    uint64
}

// Assembler gathers coded video into frames, in a buffer of fixed size.
//
// In H.264, H.265 and MPEG-1, 2 and 4 it finds the frames itself, wherever the
// writes are cut. Headers go with the picture that follows them, the two fields
// of a frame stay together, and a key frame that lacks parameter sets gets the
// latest. In other codecs the caller tells it with Begin and End.
type Assembler struct {
	codec media.Codec
	scans bool // the codec has byte-aligned start codes
	emit  func(*media.AccessUnit)
	out   media.AccessUnit

	data             []byte
	seekingStartCode bool // discard up to the next start code
	scanned          int  // no start code that is not yet found ends before here
	open             openElement
	prefixAt         int // where the headers after the last picture data begin, or -1

	stamp     stamp
	usedStamp uint64

	frame   frameState
	next    headers // seen since the last picture data
	missing int     // pieces lost since the last frame began
	history history
	scratch []byte

	oversized uint64
}

// frameState describes the frame being gathered.
type frameState struct {
	Picture
	position
	headers
	stamp      stamp
	stamped    bool
	firstData  int  // where its first coded element begins
	renumbered bool // the count of display order starts again here
	paired     bool
	damaged    bool
	afterLoss  bool
}

// NewAssembler returns an assembler that lends each frame to emit, with no
// Track. Config holds the parameter sets that came out of band, if any.
func NewAssembler(codec media.Codec, config []byte, emit func(*media.AccessUnit)) *Assembler {
	a := &Assembler{
		codec: codec, emit: emit,
		scans:   codec == media.H264 || codec == media.H265 || codec == media.MPEGVideo || codec == media.MPEG4,
		data:    realtime.Untouched[byte](media.MaxFrameBytes + maxParameterBytes)[:0],
		scratch: make([]byte, 0, maxParameterBytes),
	}
	a.Reset(codec, config)
	return a
}

// Reset forgets the stream, and prepares for another. An assembler that was
// made for a codec with start codes can take any other such codec.
func (a *Assembler) Reset(codec media.Codec, config []byte) {
	a.codec, a.history, a.missing = codec, history{}, 0
	for len(config) > 0 {
		var nal []byte
		nal, config = CutNAL(config)
		a.history.learn(codec, nal)
	}
	a.discard()
}

// Stamp gives the timestamp of the next picture that begins. Pictures that get
// none are placed by their display order and the frame rate.
func (a *Assembler) Stamp(timestamp uint32) {
	a.stamp = stamp{timestamp, a.stamp.serial + 1}
}

// Write adds coded data. A frame past media.MaxFrameBytes is dropped.
func (a *Assembler) Write(data []byte) {
	if a.seekingStartCode {
		i := IndexStartCode(data)
		if i < 0 {
			return
		}
		if i > 0 && data[i-1] == 0 {
			i--
		}
		data, a.seekingStartCode = data[i:], false
	}
	if len(a.data)+len(data) > media.MaxFrameBytes {
		a.oversized++
		a.discard()
		a.Missing(Many)
		return
	}
	a.data = append(a.data, data...)
	if a.scans {
		a.scan()
	}
}

// Begin ends any frame and begins the next, in a codec without start codes.
func (a *Assembler) Begin(p Picture) {
	a.End()
	a.frame.Picture = p
	a.takeStamp(a.stamp)
	a.frame.afterLoss, a.missing = a.missing > 0, 0
}

// Bytes lends the frame being written, for the caller to read or amend.
func (a *Assembler) Bytes() []byte { return a.data }

// Gathering reports whether a frame's coded data has begun.
func (a *Assembler) Gathering() bool {
	return a.frame.HasData() || a.open.pending && classify(a.codec, a.data[a.open.body:]).role == coded
}

// Disposable reports whether the frame being gathered is known to be disposable.
func (a *Assembler) Disposable() bool { return a.frame.Disposable }

// Break says that the next write does not continue the last. If damaging, the
// frame being gathered has lost data.
func (a *Assembler) Break(damaging bool) {
	if a.open.pending && damaging && classify(a.codec, a.data[a.open.body:]).role != coded {
		a.data, a.open.pending = a.data[:a.open.begin], false // half a header is worse than none
	}
	a.closeElement()
	a.frame.damaged = a.frame.damaged || damaging && a.frame.HasData()
}

// Many is a loss too large, or too vague, to reason about.
const Many = 1 << 10

// Missing says that whole frames may have gone, in at most so many packets,
// before the next frame that begins.
func (a *Assembler) Missing(packets int) {
	a.missing = min(a.missing+packets, Many)
	a.next.recovery = false // its picture may be among them
}

// EndPicture says that a picture is complete. It emits the frame, unless a
// second field is due.
func (a *Assembler) EndPicture() {
	if a.closeElement(); !a.frame.field || a.frame.paired {
		a.End()
	}
}

// End emits the frame being gathered, if there is one. Headers that follow its
// last coded data are kept for the next.
func (a *Assembler) End() {
	a.closeElement()
	switch {
	case !a.frame.HasData():
		if !a.scans {
			a.discard()
		}
	case a.prefixAt >= 0:
		a.finish(a.prefixAt)
	default:
		a.finish(len(a.data))
	}
}

// Oversized counts the frames dropped for their size.
func (a *Assembler) Oversized() uint64 { return a.oversized }

func (a *Assembler) discard() {
	a.data, a.scanned, a.prefixAt, a.seekingStartCode = a.data[:0], 0, -1, a.scans
	a.open, a.frame, a.next = openElement{}, frameState{}, headers{}
}

func (a *Assembler) takeStamp(s stamp) {
	a.frame.stamp, a.frame.stamped = s, s.serial != a.usedStamp
	a.usedStamp = s.serial
}

// finish emits the first size bytes as a frame, and moves the rest to the front.
func (a *Assembler) finish(size int) {
	f := &a.frame
	key, end := a.history.isKey(a.codec, f), size
	if key && a.history.sets.kinds&^f.sets != 0 {
		sets := a.history.sets.appendTo(a.scratch)
		a.data = slices.Insert(a.data, f.firstData, sets...)
		end += len(sets)
	}
	a.out = media.AccessUnit{
		Data: a.data[:end], Timestamp: a.history.cadence.timestamp(f),
		Key: key, Disposable: f.Disposable, Damaged: f.damaged || !f.Starts, AfterLoss: f.afterLoss,
	}
	a.emit(&a.out)

	a.data = a.data[:copy(a.data, a.data[end:])]
	a.scanned = max(a.scanned-size, 0)
	a.open.begin -= size
	a.open.body -= size
	a.frame, a.prefixAt = frameState{}, -1
}
