package display

import "encoding/binary"

const (
	// block is the side of the squares that are turned a word at a time.
	block = 8
	// band is how many columns are turned together, so that the source rows
	// that they come from stay in the cache.
	band = 64
)

// walk reads a plane in turned order.
type walk struct {
	in                  []byte
	size                int // bytes in a sample
	first, across, down int // where the result's first sample is, and the steps from it
}

// rotate fills dst with src turned clockwise by 90, 180 or 270 degrees.
func rotate(dst, src *Picture, degrees int) {
	for plane, in := range src.Planes {
		bytes, rows := src.PlaneSize(plane)
		if rows == 0 {
			continue
		}
		size, stride := src.sampleBytes(plane), src.Strides[plane]
		right, bottom := bytes-size, (rows-1)*stride
		w := walk{in, size, bottom, -stride, size}
		switch degrees {
		case 180:
			w = walk{in, size, bottom + right, -size, -stride}
		case 270:
			w = walk{in, size, right, stride, -size}
		}
		var wide, high int // what whole blocks cover
		if bytes, rows = dst.PlaneSize(plane); size == 1 {
			wide, high = bytes/block*block, rows/block*block
		}
		if degrees == 180 {
			w.reverse(dst.Planes[plane], dst.Strides[plane], wide, high)
		} else {
			w.transpose(dst.Planes[plane], dst.Strides[plane], wide, high)
		}
		for y := range rows {
			if y == high {
				wide = 0
			}
			w.gather(dst.row(plane, y), wide, y)
		}
	}
}

// gather fills a row from byte x onwards, a sample at a time.
func (w *walk) gather(row []byte, x, y int) {
	for at := w.first + y*w.down + x*w.across; x < len(row); x, at = x+w.size, at+w.across {
		row[x], row[x+w.size-1] = w.in[at], w.in[at+w.size-1]
	}
}

func (w *walk) reverse(out []byte, stride, wide, high int) {
	for y := range high {
		for x := 0; x < wide; x += block {
			binary.LittleEndian.PutUint64(out[y*stride+x:], binary.BigEndian.Uint64(w.in[w.first+y*w.down-x-(block-1):]))
		}
	}
}

func (w *walk) transpose(out []byte, stride, wide, high int) {
	// Words are read forwards, so a walk that goes backwards fills each block from its foot.
	foot := 0
	if w.down < 0 {
		foot = block - 1
	}
	for left := 0; left < wide; left += band {
		for y := foot; y < high; y += block {
			for x := left; x < min(left+band, wide); x += block {
				transposeBlock(out, y*stride+x, w.down*stride, w.in, w.first+y*w.down+x*w.across, w.across)
			}
		}
	}
}

// transposeBlock swaps the corners of the block, then of its quarters, then of theirs.
func transposeBlock(out []byte, to, outStep int, in []byte, from, inStep int) {
	load := func(row int) uint64 { return binary.LittleEndian.Uint64(in[from+row*inStep:]) }
	store := func(row int, a, b uint64) {
		a, b = swapBits(a, b, 8, 0x00ff00ff00ff00ff)
		binary.LittleEndian.PutUint64(out[to+row*outStep:], a)
		binary.LittleEndian.PutUint64(out[to+(row+1)*outStep:], b)
	}
	const halves, quarters = 0x00000000ffffffff, 0x0000ffff0000ffff
	r0, r4 := swapBits(load(0), load(4), 32, halves)
	r1, r5 := swapBits(load(1), load(5), 32, halves)
	r2, r6 := swapBits(load(2), load(6), 32, halves)
	r3, r7 := swapBits(load(3), load(7), 32, halves)
	r0, r2 = swapBits(r0, r2, 16, quarters)
	r1, r3 = swapBits(r1, r3, 16, quarters)
	r4, r6 = swapBits(r4, r6, 16, quarters)
	r5, r7 = swapBits(r5, r7, 16, quarters)
	store(0, r0, r1)
	store(2, r2, r3)
	store(4, r4, r5)
	store(6, r6, r7)
}

// swapBits exchanges the masked bits of b with those of a that lie shift higher.
func swapBits(a, b uint64, shift uint, mask uint64) (uint64, uint64) {
	difference := (a>>shift ^ b) & mask
	return a ^ difference<<shift, b ^ difference
}
