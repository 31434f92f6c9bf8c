package packet

import "github.com/playoutd/playoutd/syncengine/repair"

// Feedback formats (RFC 4585, section 6; RFC 5104, section 4.3.1).
const (
	formatNACK = 1
	formatPLI  = 1
	formatFIR  = 4
)

// NACK asks for packets again. It is a generic NACK (RFC 4585, section 6.2.1),
// a RIST range NACK, or our NACK with the PER flag.
type NACK struct {
	Source uint32
	// PER says that the repair would come too late, so nobody should fetch it.
	// Frame is then the type of the frame that the packets belong to.
	PER   bool
	Frame repair.FrameType

	entries []byte
	ranges  bool
}

// NACK reads any of the three kinds of NACK.
func (m Message) NACK() (NACK, bool) {
	if m.Type == typeTransport && m.Count == formatNACK && len(m.Body) >= 12 {
		return NACK{Source: be.Uint32(m.Body[4:]), entries: m.Body[8:]}, true
	}
	if data, ok := m.app(ristName, ristRangeNACK); ok && len(data) >= 4 {
		return NACK{Source: m.From(), entries: data, ranges: true}, true
	}
	if source, data, ok := m.own(kindPER, 7); ok {
		return NACK{Source: source, PER: true, Frame: frameType(data[0]), entries: data[3:]}, true
	}
	return NACK{}, false
}

// Sequences yields each sequence number asked for. Four bytes can name 65,536 of
// them, so the caller must stop when it has had enough.
//
//	generic  |        first sequence         |   bit mask of the next 16     |
//	range    |        first sequence         |    how many more follow       |
func (n NACK) Sequences(yield func(uint16) bool) {
	for b := n.entries; len(b) >= 4; b = b[4:] {
		first, more := be.Uint16(b), int(be.Uint16(b[2:]))
		last := 16
		if n.ranges {
			last = more
		}
		for i := 0; i <= last; i++ {
			if (i == 0 || n.ranges || more>>(i-1)&1 != 0) && !yield(first+uint16(i)) {
				return
			}
		}
	}
}

// AppendNACK writes a generic NACK. It is shortest if the sequences rise.
func AppendNACK(dst []byte, from, source uint32, sequences []uint16) []byte {
	start := len(dst)
	dst = be.AppendUint32(begin(dst, typeTransport, formatNACK, from), source)
	return finish(appendMasks(dst, sequences), start)
}

// AppendPER writes a NACK with the PER flag.
func AppendPER(dst []byte, from, source uint32, frame repair.FrameType, sequences []uint16) []byte {
	start := len(dst)
	dst = append(beginOwn(dst, kindPER, from, source), byte(frame), 0, 0)
	return finish(appendMasks(dst, sequences), start)
}

func appendMasks(dst []byte, sequences []uint16) []byte {
	for len(sequences) > 0 {
		first, mask := sequences[0], uint16(0)
		for sequences = sequences[1:]; len(sequences) > 0 && sequences[0]-first-1 < 16; sequences = sequences[1:] {
			mask |= 1 << (sequences[0] - first - 1)
		}
		dst = be.AppendUint16(be.AppendUint16(dst, first), mask)
	}
	return dst
}

// AppendPLI writes a request for a keyframe (RFC 4585, section 6.3.1).
func AppendPLI(dst []byte, from, source uint32) []byte {
	return finish(be.AppendUint32(begin(dst, typePayload, formatPLI, from), source), len(dst))
}

// AppendFIR writes a full intra request (RFC 5104, section 4.3.1). Each new request has the next serial.
func AppendFIR(dst []byte, from, source uint32, serial uint8) []byte {
	start := len(dst)
	dst = be.AppendUint32(be.AppendUint32(begin(dst, typePayload, formatFIR, from), 0), source)
	return finish(append(dst, serial), start)
}

// PLI reads a request for a keyframe: a PLI, or the first entry of a FIR.
func (m Message) PLI() (source uint32, ok bool) {
	switch {
	case m.Type == typePayload && m.Count == formatPLI && len(m.Body) >= 8:
		return be.Uint32(m.Body[4:]), true
	case m.Type == typePayload && m.Count == formatFIR && len(m.Body) >= 16:
		return be.Uint32(m.Body[8:]), true
	}
	return 0, false
}
