package bitstream

import "github.com/playoutd/playoutd/internal/media"

// sliceHeaderBytes is enough of a slice to read all that we need of its header.
const sliceHeaderBytes = 32

// openElement is the element whose end has not come yet.
type openElement struct {
	pending     bool // it is still to be examined
	begin, body int  // where its start code begins and ends
	stamp       stamp
}

// headers sums up the elements that lead a picture.
type headers struct {
	sets     setKind
	recovery bool // a recovery point SEI
	group    bool // an MPEG-1/2 group of pictures header
}

// scan examines the elements in newly written data. Coded data is examined as
// soon as its header is there, because that is what ends the frame before.
func (a *Assembler) scan() {
	for {
		i := IndexStartCode(a.data[a.scanned:])
		if i < 0 {
			break
		}
		a.scanned += i
		a.examine(a.startCodeBegin()) // may move the data, and a.scanned with it
		a.open = openElement{pending: true, begin: a.startCodeBegin(), body: a.scanned + 3, stamp: a.stamp}
		a.scanned += 3
	}
	a.scanned = max(a.scanned, len(a.data)-2)
	if a.open.pending && len(a.data)-a.open.body >= sliceHeaderBytes &&
		classify(a.codec, a.data[a.open.body:]).role == coded {
		a.examine(len(a.data))
	}
}

// startCodeBegin returns where the start code at a.scanned begins. Only a NAL
// unit cannot end in a zero, so only there does a third zero belong to the code.
func (a *Assembler) startCodeBegin() int {
	if (a.codec == media.H264 || a.codec == media.H265) && a.scanned > 0 && a.data[a.scanned-1] == 0 {
		return a.scanned - 1
	}
	return a.scanned
}

// closeElement ends the open element where the data ends.
func (a *Assembler) closeElement() {
	a.examine(len(a.data))
	a.scanned, a.seekingStartCode = len(a.data), a.scans
}

// examine takes note of the open element, which reaches at least to end.
func (a *Assembler) examine(end int) {
	if !a.open.pending {
		return
	}
	a.open.pending = false
	data := a.data[a.open.body:end]
	switch e := classify(a.codec, data); e.role {
	case prefix:
		if a.prefixAt < 0 {
			a.prefixAt = a.open.begin
		}
		a.next.sets |= a.history.learn(a.codec, data)
		a.next.group = a.next.group || a.codec == media.MPEGVideo && data[0] == mpegGroup
		a.next.recovery = a.next.recovery ||
			a.codec == media.H264 && data[0]&0x1f == h264SEI && hasRecoveryPoint(data[1:]) ||
			a.codec == media.H265 && data[0]>>1 == h265PrefixSEI && hasRecoveryPoint(data[2:])
	case coded:
		a.addCoded(e.Picture, a.history.position(a.codec, data))
	case suffix:
		if a.codec == media.MPEGVideo && a.frame.HasData() && isMPEGFieldExtension(data) {
			a.frame.field = true
		}
	}
}

// addCoded adds the open element to the frame, or begins the next frame with it.
func (a *Assembler) addCoded(p Picture, at position) {
	f := &a.frame
	switch {
	case !f.HasData():
		a.begin(p, at)
	case p.Starts && a.isSecondField(at):
		f.paired, a.usedStamp = true, a.open.stamp.serial
		f.Disposable = f.Disposable && p.Disposable
	case p.Starts || at.frameNums != 0 && f.frameNums != 0 && at.frameNum != f.frameNum:
		if a.prefixAt >= 0 {
			a.finish(a.prefixAt)
		} else {
			a.finish(a.open.begin)
		}
		a.begin(p, at)
	case !f.paired:
		f.Merge(p)
	}
	a.prefixAt, a.next = -1, headers{}
}

func (a *Assembler) isSecondField(at position) bool {
	f := &a.frame
	if !f.field || f.paired {
		return false
	}
	if a.codec == media.MPEGVideo {
		return at.order == f.order
	}
	return at.field && at.bottom != f.bottom && at.frameNum == f.frameNum
}

func (a *Assembler) begin(p Picture, at position) {
	p.Disposable = p.Disposable && p.TemporalID >= a.history.topLayer
	a.frame = frameState{Picture: p, position: at, headers: a.next, firstData: a.open.begin}
	a.frame.renumbered = a.next.group || a.codec == media.H264 && p.Key
	a.takeStamp(a.open.stamp)
	a.frame.afterLoss = a.missing > 0 && !a.history.followsOn(at, a.missing)
	a.missing = 0
	if !p.Disposable {
		a.history.reference = at
	}
}
