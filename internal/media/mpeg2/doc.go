// Package mpeg2 splits MPEG-2 video (ITU-T H.262) into fidelity layers and
// merges any number of them back into a valid stream, without decoding it.
//
// A layer is a share of the source's own bits. The first holds the headers,
// the motion vectors and the start of every block. Each further one continues
// the blocks up to a later position in their scan. A code that crosses a cut
// stays in the layer where it began, and a block's end-of-block code lies
// where the block ends, so nothing is stored twice and no lengths are needed.
// A merge that stops short ends each unfinished block itself.
//
// No library exposes the codes inside a block, so the parser is our own.
package mpeg2

// Layers is the number of fidelity layers.
const Layers = 5

// cuts holds the scan position at which each layer hands over to the next. It
// is part of the stored format.
var cuts = [Layers]int{1, 3, 8, 20, blockCoefficients + 1}

const blockCoefficients = 64

// PictureType is a picture_coding_type.
type PictureType uint8

// The picture types.
const (
	I PictureType = 1 + iota
	P
	B
)
