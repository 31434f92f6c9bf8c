package mpeg2

import (
	"bytes"
	"errors"
)

// Start codes (table 6-1) and extension identifiers (table 6-2).
const (
	pictureStart   = 0x00
	lastSliceStart = 0xAF
	sequenceStart  = 0xB3
	extensionStart = 0xB5
	groupStart     = 0xB8

	sequenceExtension = 1
	matrixExtension   = 3
	scalableExtension = 5
	codingExtension   = 8
)

// Values of picture_structure.
const (
	bottomField = 2
	wholeFrame  = 3
)

// ErrScalable is returned for the scalable profiles, which have layers of their own.
var ErrScalable = errors.New("it uses MPEG-2's scalable extensions")

var (
	errHeader     = errors.New("a header is invalid")
	errNoHeader   = errors.New("a slice comes without its headers")
	errSlice      = errors.New("a slice is invalid")
	errIncomplete = errors.New("part of the picture is missing")
)

var startPrefix = []byte{0, 0, 1}

func isSlice(code byte) bool { return code != pictureStart && code <= lastSliceStart }

// nextUnit cuts data, which begins with a start code, before the next one.
func nextUnit(data []byte) (code byte, body, rest []byte) {
	code, body = data[3], data[4:]
	if end := bytes.Index(body, startPrefix); end >= 0 && end+4 <= len(body) {
		return code, body[:end], body[end:]
	}
	return code, body, nil
}

// Starts reports whether decoding can start at frame, that is whether it has a
// sequence header, and if so whether it is MPEG-2 rather than MPEG-1.
func Starts(frame []byte) (starts, mpeg2 bool) {
	at := bytes.Index(frame, []byte{0, 0, 1, sequenceStart})
	if at < 0 {
		return false, false
	}
	_, _, rest := nextUnit(frame[at:])
	return true, len(rest) > 4 && rest[3] == extensionStart && rest[4]>>4 == sequenceExtension
}

// headers is what the headers so far say about the slices that follow (6.2.2, 6.2.3).
type headers struct {
	width, height int
	progressive   bool
	blocks        int // in a macroblock; zero until the sequence extension

	kind               PictureType
	structure          int // zero until the picture coding extension
	fCode              [2][2]int
	framePrediction    bool // frame_pred_frame_dct
	concealmentVectors bool
	intraTable         int

	closedGroup bool
	anchors     int  // I and P frames since the group's header
	secondField bool // this picture completes a frame
	newMatrices bool // the sequence header's matrices no longer hold
}

func (h *headers) parse(code byte, body []byte) error {
	r := reader{data: body}
	valid := true
	switch code {
	case sequenceStart:
		h.width, h.height = r.read(12), r.read(12)
		h.blocks, h.structure, h.newMatrices = 0, 0, false
		r.at += 40
	case groupStart:
		r.at += 25
		h.closedGroup, h.anchors = r.flag(), 0
	case pictureStart:
		r.at += 10
		h.secondField = h.structure != 0 && h.structure != wholeFrame && !h.secondField
		h.kind, h.structure = PictureType(r.read(3)), 0
		if valid = h.kind >= I && h.kind <= B; !valid {
			h.kind = 0
		} else if h.kind != B && !h.secondField {
			h.anchors++
		}
	case extensionStart:
		switch r.read(4) {
		case sequenceExtension:
			valid = h.parseSequenceExtension(&r)
		case codingExtension:
			valid = h.parseCodingExtension(&r)
		case matrixExtension:
			h.newMatrices = true
		case scalableExtension:
			return ErrScalable
		}
	}
	if !valid || r.left() < 0 {
		return errHeader
	}
	return nil
}

func (h *headers) parseSequenceExtension(r *reader) bool {
	r.at += 8
	h.progressive = r.flag()
	h.blocks = [4]int{0, 6, 8, 12}[r.read(2)]
	h.width |= r.read(2) << 12
	h.height |= r.read(2) << 12
	return h.blocks != 0 && h.width != 0 && h.height != 0
}

func (h *headers) parseCodingExtension(r *reader) bool {
	h.fCode = [2][2]int{{r.read(4), r.read(4)}, {r.read(4), r.read(4)}}
	r.at += 2
	h.structure = r.read(2)
	r.at++
	h.framePrediction, h.concealmentVectors = r.flag(), r.flag()
	r.at++
	h.intraTable = r.read(1)
	return h.structure != 0
}

func (h *headers) complete() bool { return h.blocks != 0 && h.kind != 0 && h.structure != 0 }

// columns and rows count the picture's macroblocks.
func (h *headers) columns() int { return (h.width + 15) / 16 }

func (h *headers) rows() int {
	switch {
	case h.structure != wholeFrame:
		return (h.height + 31) / 32
	case h.progressive:
		return (h.height + 15) / 16
	}
	return (h.height + 31) / 32 * 2
}

// tall pictures have three more bits for a slice's row.
func (h *headers) tall() bool { return h.height > 2800 }
