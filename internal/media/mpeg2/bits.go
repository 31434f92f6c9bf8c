package mpeg2

import (
	"encoding/binary"
	"math/bits"
)

// reader reads bits, and zeros once past the end. No run of zeros is a valid
// code, so every loop over codes ends.
type reader struct {
	data []byte
	at   int // in bits
	mark int // the first bit not yet copied
}

// window returns at least the next 57 bits, at the top of the word.
func (r *reader) window() uint64 { return r.windowAt(r.at) }

func (r *reader) windowAt(at int) uint64 {
	if i := at >> 3; i+8 <= len(r.data) {
		return binary.BigEndian.Uint64(r.data[i:]) << (at & 7)
	}
	var tail [8]byte
	copy(tail[:], r.data[min(at>>3, len(r.data)):])
	return binary.BigEndian.Uint64(tail[:]) << (at & 7)
}

// read takes up to 32 bits.
func (r *reader) read(n int) int {
	value := r.window() >> (64 - n)
	r.at += n
	return int(value)
}

func (r *reader) flag() bool { return r.read(1) == 1 }

// count takes an Exp-Golomb number; it is negative if there is none.
func (r *reader) count() int {
	zeros := bits.LeadingZeros64(r.window())
	if zeros > 28 {
		return -1
	}
	r.at += zeros
	return r.read(zeros+1) - 1
}

func (r *reader) left() int { return 8*len(r.data) - r.at }

// copyTo writes what has been read since the mark.
func (r *reader) copyTo(w *writer) {
	for r.mark < r.at {
		n := min(r.at-r.mark, 32)
		w.write(int(r.windowAt(r.mark)>>(64-n)), n)
		r.mark += n
	}
}

// writer appends bits to data.
type writer struct {
	data    []byte
	pending uint64
	held    int // bits in pending; under 32
}

// write appends the low n bits of value, up to 32. Its other bits must be zero.
func (w *writer) write(value, n int) {
	w.pending = w.pending<<n | uint64(uint32(value))
	if w.held += n; w.held >= 32 {
		w.held -= 32
		w.data = binary.BigEndian.AppendUint32(w.data, uint32(w.pending>>w.held))
	}
}

func (w *writer) count(value int) {
	n := bits.Len(uint(value + 1))
	w.write(0, n-1)
	w.write(value+1, n)
}

// align pads with zeros to a whole byte, after which data is complete.
func (w *writer) align() {
	w.write(0, -w.held&7)
	for w.held > 0 {
		w.held -= 8
		w.data = append(w.data, byte(w.pending>>w.held))
	}
}

func (w *writer) startCode(code byte) {
	w.align()
	w.data = append(w.data, 0, 0, 1, code)
}

func (w *writer) bits() int { return 8*len(w.data) + w.held }
