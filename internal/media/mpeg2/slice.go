package mpeg2

import "math/bits"

// sliceEnd is how many zeros, where a macroblock would start, end a slice.
const sliceEnd = 8

// walker follows the syntax of slices (6.2.4 to 6.2.6), and moves each layer's
// bits from its reader to its writer. To split, all readers are one; to merge,
// all writers are.
type walker struct {
	headers
	books *codebooks
	in    [Layers]*reader
	out   [Layers]*writer
	keep  int // layers to follow

	// endings counts, by layer, the bits that would end the blocks that run on past it.
	endings [Layers]int
}

// slice walks one slice and returns the addresses of its first macroblock and
// of the one after its last.
func (w *walker) slice(code byte) (first, end int, err error) {
	if !w.complete() {
		return 0, 0, errNoHeader
	}
	r := w.in[0]
	r.mark = r.at
	row := int(code) - 1
	if w.tall() {
		row += r.read(3) << 7
	}
	if quantiser := r.read(5); quantiser == 0 || row >= w.rows() {
		return 0, 0, errSlice
	}
	for r.flag() {
		r.at += 8
	}
	first, end = -1, row*w.columns()
	for first < 0 || r.window()>>(64-sliceEnd) != 0 {
		increment := w.books.address.take(r)
		for ; increment == addressEscape; increment = w.books.address.take(r) {
			end += 33
		}
		end += increment + 1
		if increment < 0 || end > (row+1)*w.columns() || !w.macroblock(r) {
			return 0, 0, errSlice
		}
		if first < 0 {
			first = end - 1
		}
	}
	r.copyTo(w.out[0])
	return first, end, nil
}

func (w *walker) macroblock(r *reader) bool {
	parts := w.books.macroblock[w.kind].take(r)
	if parts < 0 || !w.prediction(r, parts) {
		return false
	}
	blocks := 0
	if parts&isIntra != 0 {
		blocks = w.blocks
	} else if parts&hasPattern != 0 {
		if blocks = w.books.pattern.take(r); blocks < 0 {
			return false
		}
		blocks += bits.OnesCount(uint(r.read(w.blocks - 6)))
	}
	for i := range blocks {
		if !w.block(r, parts&isIntra != 0, i < 4) {
			return false
		}
	}
	return true
}

// Values of frame_motion_type and field_motion_type.
const (
	fieldMotion = 1
	frameMotion = 2 // in a field picture: 16x8
	dualPrime   = 3
)

// plainMotion is the type with one vector for a whole macroblock.
func (h *headers) plainMotion() int {
	if h.structure == wholeFrame {
		return frameMotion
	}
	return fieldMotion
}

func (h *headers) codesMotionType() bool { return h.structure != wholeFrame || !h.framePrediction }

// prediction passes over all between a macroblock's type and its pattern.
func (w *walker) prediction(r *reader, parts int) bool {
	motion := w.plainMotion()
	if parts&(hasForward|hasBackward) != 0 && w.codesMotionType() {
		motion = r.read(2)
	}
	if parts&(isIntra|hasPattern) != 0 && w.structure == wholeFrame && !w.framePrediction {
		r.at++ // dct_type
	}
	if parts&hasQuantiser != 0 {
		r.at += 5
	}
	if parts&isIntra != 0 {
		return !w.concealmentVectors || w.vectors(r, 0, motion) && r.flag()
	}
	return motion != 0 &&
		(parts&hasForward == 0 || w.vectors(r, 0, motion)) &&
		(parts&hasBackward == 0 || w.vectors(r, 1, motion))
}

func (w *walker) vectors(r *reader, direction, motion int) bool {
	count := 1
	if motion != dualPrime && motion != w.plainMotion() {
		count = 2
	}
	for range count {
		if motion != dualPrime && (count == 2 || w.structure != wholeFrame) {
			r.at++ // motion_vertical_field_select
		}
		for _, fCode := range w.fCode[direction] {
			magnitude := w.books.motion.take(r)
			if magnitude < 0 || fCode == 0 {
				return false
			}
			if magnitude > 0 {
				r.at += fCode - 1
			}
			if motion == dualPrime && r.flag() {
				r.at++
			}
		}
	}
	return true
}
