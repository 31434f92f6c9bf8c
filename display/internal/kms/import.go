package kms

import (
	"fmt"
	"image"
	"slices"
)

// Owner keeps a dma-buf's pixels unchanged from Retain until Release.
type Owner interface {
	Retain()
	Release()
}

// DMABuf is another device's memory.
type DMABuf struct {
	Size   image.Point
	Planes []DMABufPlane // at most four
	Owner  Owner
}

// DMABufPlane says where one plane of a picture lies.
type DMABufPlane struct {
	FD            int
	Offset, Pitch uint32
}

// importer is the memory for importing, which happens for each picture.
type importer struct {
	prime   primeHandle
	fb      addFB2
	closing closeHandle
	spare   []*Buffer
}

// Import makes a dma-buf what the next Flip shows, and retains it until another
// buffer has taken its place on the screen.
func (o *Output) Import(l Layer, memory DMABuf) error {
	l.Imported = true
	if err := o.begin(l); err != nil {
		return err
	}
	b, err := o.importer.retain(o.card, l, memory)
	if err != nil {
		return o.refuse(l, fmt.Errorf("the card cannot import it: %w", err))
	}
	return o.adopt(b)
}

func (m *importer) retain(c card, l Layer, memory DMABuf) (*Buffer, error) {
	fb, err := m.framebuffer(c, l, memory)
	if err != nil {
		return nil, err
	}
	memory.Owner.Retain()
	b := m.buffer()
	*b = Buffer{layer: l, fb: fb, owner: memory.Owner}
	return b, nil
}

func (m *importer) buffer() *Buffer {
	if len(m.spare) == 0 {
		return new(Buffer)
	}
	b := m.spare[len(m.spare)-1]
	m.spare = m.spare[:len(m.spare)-1]
	return b
}

func (m *importer) framebuffer(c card, l Layer, memory DMABuf) (id uint32, err error) {
	m.fb = addFB2{width: uint32(memory.Size.X), height: uint32(memory.Size.Y), format: l.Format}
	if l.Modifier != 0 { // some drivers refuse the flag even for linear buffers
		m.fb.flags = flagModifiers
	}
	for i, p := range memory.Planes {
		m.prime = primeHandle{fd: int32(p.FD)}
		if err = call(c, cmdImport, &m.prime); err != nil {
			break
		}
		m.fb.handles[i], m.fb.pitches[i], m.fb.offsets[i], m.fb.modifiers[i] = m.prime.handle, p.Pitch, p.Offset, l.Modifier
	}
	if err == nil {
		err = call(c, cmdAddFB2, &m.fb)
	}
	// The framebuffer keeps the memory. Planes in one dma-buf share one handle.
	for i, handle := range m.fb.handles {
		if m.closing.handle = handle; handle != 0 && !slices.Contains(m.fb.handles[:i], handle) {
			_ = call(c, cmdCloseHandle, &m.closing) // or else it goes when the card is closed
		}
	}
	return m.fb.id, err
}
