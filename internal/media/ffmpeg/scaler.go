package ffmpeg

/*
#include "finish.h"

// Go may not hand C an array of its pointers, so they come one by one.
static int scale_picture(scaling *s, scale_side from, uint8_t *in0, uint8_t *in1, uint8_t *in2,
			 scale_side to, uint8_t *out0, uint8_t *out1, uint8_t *out2, const int *strides) {
	return scale_planes(s, from, (const uint8_t *[4]){in0, in1, in2}, strides, to, (uint8_t *[4]){out0, out1, out2}, strides + 4);
}
*/
import "C"

import (
	"errors"
	"runtime"
	"unsafe"

	"github.com/playoutd/playoutd/display"
)

var errCannotScale = errors.New("libswscale cannot convert between these pictures")

var (
	pixelFormats = [...]C.int{display.YUV420: C.AV_PIX_FMT_YUV420P, display.NV12: C.AV_PIX_FMT_NV12, display.XRGB: C.AV_PIX_FMT_BGRA}
	matrices     = map[display.Matrix]C.int{display.BT601: C.SWS_CS_ITU601, display.BT709: C.SWS_CS_ITU709, display.BT2020: C.SWS_CS_BT2020}
)

// Scaler is a display.Converter on libswscale, for one goroutine. The library
// is loaded by the first Convert, and its state is freed with the Scaler.
type Scaler struct {
	state   *C.scaling
	strides [8]C.int
	padded  *display.Picture
}

// NewScaler returns a Scaler.
func NewScaler() *Scaler {
	s := &Scaler{state: new(C.scaling)}
	runtime.AddCleanup(s, func(state *C.scaling) { C.scaling_free(state) }, s.state)
	return s
}

// Convert fills dst with src, in dst's size, format, matrix and range.
func (s *Scaler) Convert(dst, src *display.Picture) error {
	if err := load(libswscale); err != nil {
		return err
	}
	if !dst.Valid() || !src.Valid() {
		return errCannotScale
	}
	if sideOf(dst) == sideOf(src) {
		dst.CopyFrom(src) // FFmpeg 5.1 would copy only half of NV12's chroma
		return nil
	}
	if suitsVectors(dst) {
		return s.scale(dst, src)
	}
	if p := s.padded; p == nil || p.Format != dst.Format || p.Width != dst.Width || p.Height != dst.Height {
		s.padded = display.NewPicture(dst.Format, dst.Width, dst.Height)
	}
	s.padded.Matrix, s.padded.FullRange = dst.Matrix, dst.FullRange
	err := s.scale(s.padded, src)
	dst.CopyFrom(s.padded)
	return err
}

// suitsVectors reports whether the vector code, which writes whole aligned
// blocks of 16 samples, would stay inside the picture.
func suitsVectors(p *display.Picture) bool {
	for i, plane := range p.Planes {
		if bytes, rows := p.PlaneSize(i); rows > 0 && (uintptr(unsafe.Pointer(&plane[0]))|uintptr(p.Strides[i]|bytes|p.Width))%16 != 0 {
			return false
		}
	}
	return true
}

func (s *Scaler) scale(dst, src *display.Picture) error {
	for i := range src.Strides {
		s.strides[i], s.strides[4+i] = C.int(src.Strides[i]), C.int(dst.Strides[i])
	}
	if C.scale_picture(s.state, sideOf(src), cBytes(src.Planes[0]), cBytes(src.Planes[1]), cBytes(src.Planes[2]),
		sideOf(dst), cBytes(dst.Planes[0]), cBytes(dst.Planes[1]), cBytes(dst.Planes[2]), &s.strides[0]) == 0 {
		return errCannotScale
	}
	return nil
}

func sideOf(p *display.Picture) C.scale_side {
	side := C.scale_side{width: C.int(p.Width), height: C.int(p.Height), format: pixelFormats[p.Format], matrix: matrices[p.Matrix]}
	if p.FullRange {
		side.full_range = 1
	}
	return side
}
