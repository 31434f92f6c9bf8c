package mpeg2

import "bytes"

// Frame is one frame picture, or a pair of field pictures, in layers.
//
// For each start code the first layer has the code's last byte. A header follows
// as an Exp-Golomb length and its bytes; a slice as its bits and eight zeros.
// The last layer counts the zero bytes that pad each slice.
type Frame struct {
	Type PictureType // of its first picture
	// LooksBack marks a B frame that refers to the group before its own.
	LooksBack bool
	Layers    [Layers][]byte
	// Sizes[i] is the size of the merge of layers 0 to i.
	Sizes [Layers]int
	// RepeatSize is the size of what Merger.Repeat makes of a P or B frame.
	RepeatSize int
}

// Splitter splits the frames of one stream, in order. The zero value is ready.
type Splitter struct {
	walker
	source  reader
	writers [Layers]writer
	repeat  writer
	frame   Frame
	covered int // macroblocks of the current picture so far
}

// Split checks every code of a frame and returns its layers, which are valid
// until the next call. The first frame must have a sequence header.
func (s *Splitter) Split(data []byte) (*Frame, error) {
	s.books, s.keep, s.frame, s.covered = books(), Layers, Frame{}, 0
	for i := range Layers {
		s.writers[i] = writer{data: s.writers[i].data[:0]}
		s.in[i], s.out[i] = &s.source, &s.writers[i]
	}
	start := bytes.Index(data, startPrefix)
	if start < 0 || start+4 > len(data) {
		return nil, errIncomplete
	}
	for rest := data[start:]; rest != nil; {
		var code byte
		var body []byte
		code, body, rest = nextUnit(rest)
		s.out[0].write(int(code), 8)
		split := s.splitHeader
		if isSlice(code) {
			split = s.splitSlice
		}
		if err := split(code, body); err != nil {
			return nil, err
		}
	}
	if !s.pictureDone() || s.structure != wholeFrame && !s.secondField {
		return nil, errIncomplete
	}
	for i, w := range s.out {
		w.align()
		s.frame.Layers[i] = w.data
	}
	return &s.frame, nil
}

func (s *Splitter) pictureDone() bool { return s.covered > 0 && s.covered == s.columns()*s.rows() }

func (s *Splitter) splitHeader(code byte, body []byte) error {
	if code == pictureStart && s.frame.Type != 0 && !s.pictureDone() {
		return errIncomplete
	}
	if err := s.parse(code, body); err != nil {
		return err
	}
	if code == pictureStart {
		if s.secondField != (s.frame.Type != 0) {
			return errHeader // two frames in one, or half of one
		}
		if s.covered = 0; !s.secondField {
			s.frame.Type = s.kind
			s.frame.LooksBack = s.kind == B && s.anchors == 1 && !s.closedGroup
		}
	}
	s.out[0].count(len(body))
	s.source = reader{data: body, at: 8 * len(body)}
	s.source.copyTo(s.out[0])
	for i := range s.frame.Sizes {
		s.frame.Sizes[i] += 4 + len(body)
	}
	s.frame.RepeatSize += 4 + len(body)
	return nil
}

func (s *Splitter) splitSlice(code byte, body []byte) error {
	if s.frame.Type == 0 {
		return errNoHeader
	}
	var before [Layers]int
	for i, w := range s.out {
		before[i] = w.bits()
	}
	s.source, s.endings = reader{data: body}, [Layers]int{}
	first, end, err := s.slice(code)
	if err != nil {
		return err
	}
	padding := s.source.left() / 8
	if s.source.left() < 0 || len(bytes.TrimRight(body, "\x00")) > len(body)-padding {
		return errSlice
	}
	if first != s.covered {
		return errIncomplete
	}
	if s.covered = end; first == 0 && s.kind != I {
		s.repeat = writer{data: s.repeat.data[:0]}
		s.writeRepeat(&s.repeat)
		s.frame.RepeatSize += len(s.repeat.data)
	}
	kept := 0
	for i, w := range s.out {
		kept += w.bits() - before[i]
		s.frame.Sizes[i] += 4 + (kept+s.endings[i]+7)/8
	}
	s.frame.Sizes[Layers-1] += padding
	s.out[0].write(0, sliceEnd)
	s.out[Layers-1].count(padding)
	return nil
}
