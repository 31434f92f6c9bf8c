// Package streamtest makes coded streams for tests. Their headers are true to
// the standards and their bodies are filler, so they parse but do not decode.
package streamtest

import (
	"bytes"
	"math/bits"

	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// Writer packs bit fields, most significant bit first.
type Writer struct {
	Data []byte
	used int
}

// Put writes the low n bits of value.
func (w *Writer) Put(n, value int) *Writer {
	for n--; n >= 0; n-- {
		if w.used%8 == 0 {
			w.Data = append(w.Data, 0)
		}
		w.Data[len(w.Data)-1] |= byte(value >> n & 1 << (7 - w.used%8))
		w.used++
	}
	return w
}

// Bytes writes data, wherever the last field ended.
func (w *Writer) Bytes(data []byte) *Writer {
	for _, b := range data {
		w.Put(8, int(b))
	}
	return w
}

func (w *Writer) golomb(values ...int) *Writer {
	for _, v := range values {
		w.Put(2*bits.Len(uint(v+1))-1, v+1)
	}
	return w
}

// nal ends the fields as a NAL unit does, with emulation prevention.
func (w *Writer) nal(size int) (nal []byte) {
	for _, b := range w.Put(1, 1).Data {
		if b <= 3 && bytes.HasSuffix(nal, []byte{0, 0}) {
			nal = append(nal, 3)
		}
		nal = append(nal, b)
	}
	return Fill(nal, size)
}

// Fill lengthens data to size with bytes that form no start code or sync word.
func Fill(data []byte, size int) []byte {
	for i := len(data); i < size; i++ {
		data = append(data, byte(0x80+i%113))
	}
	return data
}

// AnnexB joins NAL units.
func AnnexB(nals ...[]byte) (data []byte) {
	for _, nal := range nals {
		data = append(append(data, bitstream.StartCode...), nal...)
	}
	return data
}

// SPS is an H.264 High profile SPS, so many macroblocks wide, that allows fields.
func SPS(width int) []byte {
	w := new(Writer).Put(8, 0x67).Put(24, 100<<16|30).golomb(0, 1, 0, 0).Put(2, 0)
	return w.golomb(0, 0, 2, 3).Put(1, 0).golomb(width-1, 5).Put(5, 0b00100).nal(0)
}

// PPS is an H.264 PPS.
func PPS() []byte { return []byte{0x68, 0xeb, 0xec, 0xb2} }

// RecoveryPoint is an H.264 SEI with a long message and then a recovery point.
func RecoveryPoint() []byte { return append(Fill([]byte{6, 5, 255, 5}, 264), 6, 1, 0xc4, 0x80) }

// Slice is an H.264 slice under SPS. B slices are disposable.
type Slice struct {
	Type            bitstream.PictureType
	IDR             bool
	Macroblock      int
	FrameNum, Order int
	Field           int // 1 for the top and 2 for the bottom
	Size            int
}

// NAL returns the slice's NAL unit.
func (s Slice) NAL() []byte {
	header, sliceType := 0x41, bytes.IndexByte([]byte("PBI"), byte(s.Type))
	if s.IDR {
		header, sliceType = 0x65, 2
	} else if s.Type == bitstream.B {
		header = 0x01
	}
	w := new(Writer).Put(8, header).golomb(s.Macroblock, sliceType, 0).Put(4, s.FrameNum).Put(1, min(s.Field, 1))
	if s.Field > 0 {
		w.Put(1, s.Field-1)
	}
	if s.IDR {
		w.golomb(0)
	}
	return w.Put(6, s.Order).nal(s.Size)
}

// H265Sets is a VPS, an SPS with so many temporal layers, and a PPS.
func H265Sets(layers int) [][]byte {
	sps := new(Writer).Put(16, 0x4201).Put(8, (layers-1)<<1|1).Put(8, 1).Put(32, 0x60000000).Put(48, 0).Put(8, 93)
	if layers > 1 {
		sps.Put(16, 0)
	}
	return [][]byte{{0x40, 1, 0x0c, 1, 0xff, 0xff, 1, 0x60}, sps.golomb(0, 1, 64, 64).nal(0), {0x44, 1, 0xc1, 0x72, 0xb4}}
}

// H265Slice is the only slice of an H.265 picture.
func H265Slice(nalType, temporalID byte, size int) []byte {
	return Fill([]byte{nalType << 1, temporalID + 1, 0xac}, size)
}

// MPEG2Headers is a sequence header for 29.97 frames a second, and a group header.
func MPEG2Headers() []byte {
	return []byte{0, 0, 1, 0xb3, 4, 0, 0x40, 0x14, 0xff, 0xff, 0xe0, 0x18, 0, 0, 1, 0xb8, 0, 8, 0, 0x40}
}

// MPEG2Picture has two slices. Field is 1 or 2 for a field, or 0 for a frame.
func MPEG2Picture(kind bitstream.PictureType, order, field, size int) []byte {
	w := new(Writer).Put(32, 0x100).Put(10, order).Put(3, 1+bytes.IndexByte([]byte("IPB"), byte(kind))).Put(19, 0x7fff8)
	w.Put(32, 0x1b5).Put(22, 0x23fffc).Put(2, [...]int{3, 1, 2}[field]).Put(16, 0x4180).Put(32, 0x101)
	return Fill(append(Fill(w.Data, size/2), 0, 0, 1, 2), size)
}

// MPEG4Layer is an MPEG-4 video object layer header.
func MPEG4Layer() []byte { return []byte{0, 0, 1, 0x20, 0, 0xc4, 0x8d, 0x88, 0, 0xcd} }

// MPEG4Picture is an MPEG-4 video object plane.
func MPEG4Picture(kind bitstream.PictureType, size int) []byte {
	return Fill([]byte{0, 0, 1, 0xb6, byte(bytes.IndexByte([]byte("IPB"), byte(kind))<<6 | 0x10)}, size)
}
