package mpeg2

// endCodes is the end-of-block code of tables B.14 and B.15.
var endCodes = [2]struct{ code, length int }{{0b10, 2}, {0b0110, 4}}

// block walks one block, which starts in the first layer's reader, base.
func (w *walker) block(base *reader, intra, luma bool) bool {
	table, position := 0, 0
	if intra {
		sizes := &w.books.chromaDC
		if luma {
			sizes = &w.books.lumaDC
		}
		size := sizes.take(base) // every pattern of bits is a code
		base.at += size
		table, position = w.intraTable, 1
	} else if base.window()>>63 == 1 {
		// A block is never empty, so its first code has a short form in place of the end code.
		base.at += 2
		position = 1
	}

	book, r, layer := &w.books.coefficient[table], base, 0
	for {
		for position >= cuts[layer] {
			r.copyTo(w.out[layer])
			w.endings[layer] += endCodes[table].length
			if layer++; layer == w.keep {
				w.out[0].write(endCodes[table].code, endCodes[table].length)
				return true
			}
			r = w.in[layer]
		}
		window := r.window()
		m := book.find(window)
		r.at += int(m.length)
		switch {
		case m.length == 0:
			return false
		case m.value == endOfBlock:
			if layer > 0 {
				r.copyTo(w.out[layer])
			}
			return true
		case m.value == escape:
			if level := window >> 40 & 0x7FF; level == 0 {
				return false
			}
			r.at += 18
			position += int(window>>52&63) + 1
		default:
			position += int(m.value) + 1
		}
		if position > blockCoefficients {
			return false
		}
	}
}
