package mpeg2

import (
	"errors"

	"github.com/playoutd/playoutd/internal/media"
)

var errLayers = errors.New("the layers do not fit together")

// Merger rebuilds the frames of one stream, in order. It must see every I
// frame. The zero value is ready, and it allocates only to grow its buffers.
type Merger struct {
	// Joinable gives every I frame a sequence header, if the source did not.
	Joinable bool

	walker
	readers    [Layers]reader
	frame      writer
	sequence   []byte // the latest sequence header, with its extensions
	inSequence bool   // one is being written
}

// Merge returns the frame that one to five layers make. With all five it is
// the source's, bit for bit. It is valid until the next call.
func (m *Merger) Merge(layers [][]byte) ([]byte, error) { return m.merge(layers, false) }

// Repeat returns a stand-in for a P or B frame, given its first layer: a frame
// with the same headers that shows its reference again, in about ten bytes a
// row. A stream thinned this way keeps its frame rate and its decoder's delay.
func (m *Merger) Repeat(base []byte) ([]byte, error) { return m.merge([][]byte{base}, true) }

func (m *Merger) merge(layers [][]byte, repeat bool) ([]byte, error) {
	m.books, m.keep, m.frame = books(), len(layers), writer{data: m.frame.data[:0]}
	for i, layer := range layers {
		m.readers[i] = reader{data: layer}
		m.in[i], m.out[i] = &m.readers[i], &m.frame
	}
	for base := m.in[0]; base.left() >= 8; {
		var err error
		if code := byte(base.read(8)); !isSlice(code) {
			err = m.mergeHeader(code)
		} else if repeat {
			err = m.replaceSlice(code)
		} else {
			err = m.mergeSlice(code)
		}
		if err != nil {
			return nil, err
		}
		if len(m.frame.data) > 2*media.MaxFrameBytes {
			return nil, errLayers
		}
	}
	for _, r := range m.in[:m.keep] {
		if left := r.left(); left < 0 || left >= 8 {
			return nil, errLayers
		}
	}
	return m.frame.data, nil
}

func (m *Merger) mergeHeader(code byte) error {
	base := m.in[0]
	length := base.count()
	if length < 0 || length > base.left()/8 {
		return errLayers
	}
	switch code {
	case sequenceStart:
		m.inSequence = true
	case groupStart, pictureStart:
		m.keepSequence(code == groupStart || PictureType(base.window()>>51&7) == I)
	}
	m.frame.startCode(code)
	start := len(m.frame.data)
	base.mark = base.at
	base.at += 8 * length
	base.copyTo(&m.frame)
	m.frame.align()
	return m.parse(code, m.frame.data[start:])
}

// keepSequence notes the sequence header that the frame so far consists of,
// or else supplies the last one to a keyframe.
func (m *Merger) keepSequence(key bool) {
	if m.inSequence {
		m.sequence, m.inSequence = append(m.sequence[:0], m.frame.data...), false
	} else if len(m.frame.data) == 0 && key && m.Joinable && !m.newMatrices {
		m.frame.data = append(m.frame.data, m.sequence...)
	}
}

func (m *Merger) mergeSlice(code byte) error {
	m.frame.startCode(code)
	if _, _, err := m.slice(code); err != nil {
		return err
	}
	m.in[0].at += sliceEnd
	m.frame.align()
	if m.keep == Layers {
		top := m.in[Layers-1]
		padding := top.count()
		if top.mark = top.at; padding < 0 || padding > media.MaxFrameBytes {
			return errLayers
		}
		for range padding {
			m.frame.data = append(m.frame.data, 0)
		}
	}
	return nil
}

// replaceSlice passes over a slice. In place of a picture's first, it writes the whole stand-in.
func (m *Merger) replaceSlice(code byte) error {
	length := len(m.frame.data)
	first, _, err := m.slice(code)
	if err != nil {
		return err
	}
	m.in[0].at += sliceEnd
	if m.kind == I { // it has no reference to repeat
		return errLayers
	}
	if m.frame = (writer{data: m.frame.data[:length]}); first == 0 {
		m.writeRepeat(&m.frame)
	}
	return nil
}
