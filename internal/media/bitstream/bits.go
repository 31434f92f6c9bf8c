// Package bitstream reads just enough of coded video and audio to cut it into
// frames and to tell what each frame is.
//
// It is written by hand because it runs for every packet, and the parsers in
// mediacommon allocate, both for their results and for their errors.
package bitstream

// Reader reads bit fields, most significant bit first. Past the end it returns
// zeros and Failed becomes true, so that a parser need check only once.
type Reader struct {
	data    []byte
	pos     int // in bits
	escaped bool
	failed  bool
}

// NewReader reads data as it is.
func NewReader(data []byte) Reader { return Reader{data: data} }

// newNALReader skips the emulation prevention bytes of H.264 and H.265.
func newNALReader(data []byte) Reader { return Reader{data: data, escaped: true} }

// Bits reads a field of n bits, and returns the last 32 at most.
func (r *Reader) Bits(n int) int {
	var v uint32
	for n > 0 {
		i, used := r.pos>>3, r.pos&7
		if i >= len(r.data) {
			r.failed = true
			return 0
		}
		if r.escaped && used == 0 && i >= 2 && r.data[i] == 3 && r.data[i-1] == 0 && r.data[i-2] == 0 {
			r.pos += 8
			continue
		}
		take := min(n, 8-used)
		v = v<<take | uint32(r.data[i]<<used>>(8-take))
		r.pos += take
		n -= take
	}
	return int(v)
}

// Flag reads one bit.
func (r *Reader) Flag() bool { return r.Bits(1) == 1 }

// Append reads n bits onto dst, padded with zeros to whole bytes.
func (r *Reader) Append(dst []byte, n int) []byte {
	for ; n > 0; n -= 8 {
		take := min(n, 8)
		dst = append(dst, byte(r.Bits(take)<<(8-take)))
	}
	return dst
}

// Position returns the number of bits read.
func (r *Reader) Position() int { return r.pos }

// Left returns the number of bits not yet read.
func (r *Reader) Left() int { return 8*len(r.data) - r.pos }

// Failed reports whether a read went past the end.
func (r *Reader) Failed() bool { return r.failed }

// golomb reads an unsigned Exp-Golomb code (H.264 section 9.1).
func (r *Reader) golomb() int {
	zeros := 0
	for !r.Flag() {
		if zeros++; zeros > 29 { // more could overflow a 32-bit int
			r.failed = true
			return 0
		}
	}
	return 1<<zeros - 1 + r.Bits(zeros)
}

func (r *Reader) signedGolomb() int {
	v := r.golomb()
	if v&1 == 0 {
		return -v / 2
	}
	return (v + 1) / 2
}
