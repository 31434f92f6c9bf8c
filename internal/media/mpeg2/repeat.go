package mpeg2

// writeRepeat writes the slices of a P or B picture that copies its reference.
// Each row has its first and last macroblock, with a zero vector and no
// blocks; those between are skipped, and so do the same.
func (w *walker) writeRepeat(out *writer) {
	for row := range w.rows() {
		if w.tall() {
			out.startCode(byte(row&127 + 1))
			out.write(row>>7, 3)
		} else {
			out.startCode(byte(row + 1))
		}
		out.write(0b00001_0, 6) // a quantiser that nothing uses, and no extra information
		w.writeStill(out, 1)
		if w.columns() > 1 {
			w.writeStill(out, w.columns()-1)
		}
	}
	out.align()
}

func (w *walker) writeStill(out *writer, increment int) {
	for ; increment > 33; increment -= 33 {
		out.write(parseCode(w.books.addressWords[addressEscape]))
	}
	out.write(parseCode(w.books.addressWords[increment-1]))

	const unusedFCode = 15
	direction := hasForward
	if w.kind == B && (w.closedGroup && w.anchors == 1 || w.fCode[0][0] == unusedFCode) {
		direction = hasBackward // the picture may not look back
	}
	out.write(parseCode(macroblockCodes[w.kind][direction]))
	if w.codesMotionType() {
		out.write(w.plainMotion(), 2)
	}
	switch w.structure { // a field copies the field of the same parity
	case wholeFrame:
	case bottomField:
		out.write(1, 1)
	default:
		out.write(0, 1)
	}
	out.write(0b11, 2) // the vector
}
