package display

import (
	"image"

	"github.com/playoutd/playoutd/display/internal/kms"
)

// DMABuf is a picture in a hardware decoder's memory, which a KMS plane can show with no copy.
type DMABuf struct {
	Format   uint32      // a fourcc from drm_fourcc.h
	Modifier uint64      // likewise; zero is linear
	Origin   image.Point // the picture's top left corner in the buffer
	Planes   []DMABufPlane
	Owner    DMABufOwner
}

// DMABufPlane says where one plane of a picture lies: a descriptor, an offset and a pitch.
type DMABufPlane = kms.DMABufPlane

// DMABufOwner lends a DMABuf. A screen retains two at a time, or four if it has two displays.
type DMABufOwner interface {
	// Retain keeps the pixels unchanged, past the loan of the picture, until Release.
	Retain()
	Release()
	// Download copies the pixels to where the CPU can read them. They last as long as the loan.
	Download() (*Picture, error)
}

// Readable returns the picture with its pixels in Planes. For a DMABuf that costs a slow copy,
// and a Grid's tiles are composed.
func (p *Picture) Readable() (*Picture, error) {
	if p.grid != nil {
		return p.grid.compose(), nil
	}
	if p.DMABuf == nil {
		return p, nil
	}
	return p.DMABuf.Owner.Download()
}
