package testpattern

import (
	"bytes"
	"math/bits"
)

const (
	block           = 16
	columns, rows   = width / block, height / block
	frameNumberBits = 5

	// NAL headers, and macroblock types (H.264 tables 7-1, 7-11 and 7-13).
	nalSlice, nalIDR, nalSPS, nalPPS = 0x41, 0x65, 0x67, 0x68
	rawInISlice, rawInPSlice         = 25, 30
)

// encoder writes grey pictures as baseline H.264 in the simplest legal way: a
// macroblock is skipped if it has not changed, and else sent raw. So the
// pattern needs no encoder on the board.
type encoder struct {
	previous [width * height]byte
	out      []byte
	pending  uint64 // bits not yet in out
	count    int
	zeros    int // at the end of out
}

// encode returns a picture in Annex B. Frame 0 of each second is a keyframe.
func (e *encoder) encode(luma *[width * height]byte, frame int, second int64) []byte {
	e.out = e.out[:0]
	raw := uint(rawInPSlice)
	if frame == 0 {
		raw = rawInISlice
		e.parameterSets()
		e.begin(nalIDR)
		e.golomb(0, 7, 0) // first macroblock, I slice, parameter set
		e.bits(0, frameNumberBits)
		e.golomb(uint(second % 2)) // IDR id
	} else {
		e.begin(nalSlice)
		e.golomb(0, 5, 0)
		e.bits(uint(frame), frameNumberBits)
		e.bits(0, 1) // the usual count of references
	}
	e.bits(0, 2)   // their usual order and marking
	e.golomb(0, 1) // no change of quantiser, no deblocking

	skipped := uint(0)
	for i := range columns * rows {
		corner := i/columns*block*width + i%columns*block
		if frame != 0 && e.unchanged(luma, corner) {
			skipped++
			continue
		}
		if frame != 0 {
			e.golomb(skipped)
		}
		skipped = 0
		e.golomb(raw)
		e.rawBlock(luma, corner)
	}
	if skipped > 0 {
		e.golomb(skipped)
	}
	e.end()
	e.previous = *luma
	return e.out
}

func (e *encoder) parameterSets() {
	e.begin(nalSPS)
	e.bits(66<<16|0xC0<<8|30, 24)        // constrained baseline, level 3
	e.golomb(0, frameNumberBits-4, 2, 1) // id, frame number size, no reordering, one reference
	e.bits(0, 1)
	e.golomb(columns-1, rows-1)
	e.bits(0b1100, 4) // frames only, no cropping, no VUI
	e.end()

	e.begin(nalPPS)
	e.golomb(0, 0)
	e.bits(0, 2) // CAVLC
	e.golomb(0, 0, 0)
	e.bits(0, 3)
	e.golomb(0, 0, 0)
	e.bits(0b100, 3) // slices control deblocking
	e.end()
}

func (e *encoder) unchanged(luma *[width * height]byte, corner int) bool {
	for at := corner; at < corner+block*width; at += width {
		if !bytes.Equal(luma[at:at+block], e.previous[at:at+block]) {
			return false
		}
	}
	return true
}

func (e *encoder) rawBlock(luma *[width * height]byte, corner int) {
	e.align()
	for i := range block * block {
		e.bits(uint(luma[corner+i/block*width+i%block]), 8)
	}
	for range block * block / 2 {
		e.bits(128, 8) // no colour
	}
}

func (e *encoder) begin(header byte) { e.out, e.zeros = append(e.out, 0, 0, 0, 1, header), 0 }

func (e *encoder) end() {
	e.bits(1, 1)
	e.align()
}

func (e *encoder) align() { e.bits(0, -e.count&7) }

func (e *encoder) golomb(values ...uint) {
	for _, v := range values {
		e.bits(v+1, 2*bits.Len(v+1)-1)
	}
}

func (e *encoder) bits(value uint, count int) {
	e.pending, e.count = e.pending<<count|uint64(value), e.count+count
	for ; e.count >= 8; e.count -= 8 {
		b := byte(e.pending >> (e.count - 8))
		if e.zeros >= 2 && b <= 3 { // it would look like a start code
			e.out, e.zeros = append(e.out, 3), 0
		}
		if e.out, e.zeros = append(e.out, b), e.zeros+1; b != 0 {
			e.zeros = 0
		}
	}
}
