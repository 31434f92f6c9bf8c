package kms

import (
	"image"
	"slices"
)

// Encoding is a value of a plane's COLOR_ENCODING property.
type Encoding string

// Range is a value of its COLOR_RANGE property.
type Range string

// The kernel's names for them.
const (
	BT601  Encoding = "ITU-R BT.601 YCbCr"
	BT709  Encoding = "ITU-R BT.709 YCbCr"
	BT2020 Encoding = "ITU-R BT.2020 YCbCr"

	Limited Range = "YCbCr limited range"
	Full    Range = "YCbCr full range"
)

// Layer describes a buffer, and the part of the screen that it is scaled to.
type Layer struct {
	Format   Format
	Size     image.Point // even, for YUV
	Target   image.Rectangle
	Encoding Encoding
	Range    Range

	// Only an imported buffer may be tiled, or be shown from another corner than its top left.
	Imported bool
	Modifier uint64
	Origin   image.Point

	Overlay bool // it is one of several, for Arrange
}

// offers reports whether the plane lists the layer's format and colours. One
// without colour properties is taken to be limited-range BT.601.
func (p *plane) offers(l Layer) bool {
	_, encoding := p.properties["COLOR_ENCODING"].enums[string(l.Encoding)]
	_, levels := p.properties["COLOR_RANGE"].enums[string(l.Range)]
	return slices.Contains(p.formats, l.Format) && (l.Format == XRGB ||
		(encoding || l.Encoding == BT601 && p.properties["COLOR_ENCODING"].id == 0) &&
			(levels || l.Range == Limited && p.properties["COLOR_RANGE"].id == 0))
}

// Buffer is memory that the card can scan out. It starts as zeros, and is slow to read.
type Buffer struct {
	Planes  [3][]byte
	Strides [3]int
	// Covered is for the caller to note where it last drew.
	Covered image.Rectangle

	layer      Layer
	plane      *plane
	handle, fb uint32
	memory     []byte
	owner      Owner     // of an imported one
	overlays   []overlay // flipped with it
}

func dumbFor(l Layer) createDumb {
	if l.Format == XRGB {
		return createDumb{width: uint32(l.Size.X), height: uint32(l.Size.Y), bitsPerPixel: 32}
	}
	// One block of bytes holds all the planes. At this width, half a row is aligned too.
	return createDumb{width: uint32(l.Size.X+127) &^ 127, height: uint32(l.Size.Y * 3 / 2), bitsPerPixel: 8}
}

// checkRoom fails unless the card has memory for so many more buffers. On a Pi they come from CMA.
func checkRoom(c card, l Layer, buffers int) error {
	if buffers == 0 {
		return nil
	}
	dumb := dumbFor(l)
	if err := call(c, cmdCreateDumb, &dumb); err != nil {
		return err
	}
	err := checkRoom(c, l, buffers-1)
	_ = call(c, cmdDestroyDumb, &dumb.handle) // or else it goes when the card is closed
	return err
}

func newBuffer(c card, l Layer) (*Buffer, error) {
	dumb := dumbFor(l)
	if err := call(c, cmdCreateDumb, &dumb); err != nil {
		return nil, err
	}
	b := &Buffer{layer: l, handle: dumb.handle}
	if err := b.attach(c, &dumb); err != nil {
		b.free(c)
		return nil, err
	}
	return b, nil
}

// attach maps the memory and makes a framebuffer of it.
func (b *Buffer) attach(c card, dumb *createDumb) (err error) {
	mapping := mapDumb{handle: b.handle}
	if err := call(c, cmdMapDumb, &mapping); err != nil {
		return err
	}
	if b.memory, err = c.mmap(mapping.offset, int(dumb.size)); err != nil {
		return err
	}
	l, pitch := b.layer, int(dumb.pitch)
	b.Strides = map[Format][3]int{XRGB: {pitch}, NV12: {pitch, pitch}, YUV420: {pitch, pitch / 2, pitch / 2}}[l.Format]
	fb := addFB2{width: uint32(l.Size.X), height: uint32(l.Size.Y), format: l.Format}
	offset, rows := 0, l.Size.Y
	for i, stride := range b.Strides {
		if stride > 0 {
			fb.handles[i], fb.pitches[i], fb.offsets[i] = b.handle, uint32(stride), uint32(offset)
			b.Planes[i] = b.memory[offset:][:stride*rows]
			offset, rows = offset+stride*rows, l.Size.Y/2
		}
	}
	err = call(c, cmdAddFB2, &fb)
	b.fb = fb.id
	return err
}

// free would switch off a plane that still showed the buffer. What it fails to
// free goes when the card is closed.
func (b *Buffer) free(c card) {
	if b.fb != 0 {
		_ = call(c, cmdRemoveFB, &b.fb)
	}
	if b.memory != nil {
		_ = c.munmap(b.memory)
	}
	if b.handle != 0 {
		_ = call(c, cmdDestroyDumb, &b.handle)
	}
	if b.owner != nil {
		b.owner.Release()
	}
}
