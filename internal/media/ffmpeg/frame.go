package ffmpeg

/*
#include "libav.h"

IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_free, AVFrame **)
IMPORT(void, av_frame_unref, AVFrame *)
IMPORT(void, av_frame_move_ref, AVFrame *, AVFrame *)

static void free_frame(AVFrame *frame) { av_frame_free(&frame); }
*/
import "C"

import (
	"sync"
	"unsafe"

	"github.com/playoutd/playoutd/display"
)

// Frame is a decoded picture in the decoder's own memory, which must not be written.
type Frame struct {
	Picture display.Picture // progressive, and YUV420, NV12 or a dma-buf
	Tag     int64
	Corrupt bool // the decoder had to conceal part of it

	slots  *slots
	buffer *avFrame
	held   bool // by the caller of Receive
	// retained counts a screen's holds on a dma-buf, which take up no slot.
	retained int
	hardware bool
	dmabuf   *dmabufFrame // nil until there has been one
}

// Release frees the frame's slot. Any goroutine may call it, even after the decoder's Close.
func (f *Frame) Release() {
	s := f.slots
	s.mu.Lock()
	defer s.mu.Unlock()
	if f.held {
		f.held, f.Picture = false, display.Picture{}
		s.vacant++
		s.recycle(f)
	}
}

func (f *Frame) free() {
	if C.free_frame(f.buffer); f.dmabuf != nil {
		f.dmabuf.free()
	}
}

// slots is a decoder's fixed set of frames.
type slots struct {
	mu       sync.Mutex
	unused   []*Frame
	vacant   int
	hardware int // frames that keep a hardware decoder's buffers
	closed   bool
}

// mostOnScreen is how many dma-bufs a screen may retain.
const mostOnScreen = 4

func newSlots(n int, dmabufs bool) (*slots, error) {
	s := &slots{vacant: n}
	if dmabufs {
		n += mostOnScreen
	}
	for range n {
		buffer := C.av_frame_alloc()
		if buffer == nil {
			s.close()
			return nil, errNoMemory
		}
		s.unused = append(s.unused, &Frame{slots: s, buffer: buffer})
	}
	return s, nil
}

// recycle gives a frame's buffer back to the decoder, once nobody has it.
func (s *slots) recycle(f *Frame) {
	if f.held || f.retained > 0 {
		return
	}
	if f.hardware {
		s.hardware--
	}
	if s.closed {
		f.free()
		return
	}
	if C.av_frame_unref(f.buffer); f.dmabuf != nil {
		f.dmabuf.forget()
	}
	s.unused = append(s.unused, f)
}

func (s *slots) free() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return min(s.vacant, len(s.unused))
}

func (s *slots) holdHardware() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.hardware > 0
}

// fill moves a finished picture into a slot, of which one must be free.
func (s *slots) fill(finished *avFrame, hardware bool) *Frame {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.unused[len(s.unused)-1]
	s.unused, s.vacant = s.unused[:len(s.unused)-1], s.vacant-1
	C.av_frame_move_ref(f.buffer, finished)
	if f.held, f.hardware, f.Picture = true, hardware, pictureOf(f.buffer); hardware {
		s.hardware++
	}
	if isDMABuf(f.buffer) {
		f.Picture.DMABuf = f.describeDMABuf()
	}
	f.Corrupt = f.buffer.flags&C.AV_FRAME_FLAG_CORRUPT != 0 || f.buffer.decode_error_flags != 0
	return f
}

func (s *slots) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.unused {
		f.free()
	}
	s.unused, s.closed = nil, true
}

func pictureOf(f *avFrame) display.Picture {
	p := display.Picture{Width: int(f.width), Height: int(f.height), FullRange: f.color_range == C.AVCOL_RANGE_JPEG}
	if f.format == C.AV_PIX_FMT_NV12 {
		p.Format = display.NV12
	}
	switch f.colorspace {
	case C.AVCOL_SPC_BT709, C.AVCOL_SPC_SMPTE240M:
		p.Matrix = display.BT709
	case C.AVCOL_SPC_BT2020_NCL, C.AVCOL_SPC_BT2020_CL:
		p.Matrix = display.BT2020
	}
	if aspect := f.sample_aspect_ratio; aspect.num > 0 && aspect.den > 0 {
		p.PixelAspect = float64(aspect.num) / float64(aspect.den)
	}
	for i := range p.Planes {
		if bytes, rows := p.PlaneSize(i); rows > 0 && !isDMABuf(f) {
			p.Strides[i] = int(f.linesize[i])
			p.Planes[i] = unsafe.Slice((*byte)(f.data[i]), (rows-1)*p.Strides[i]+bytes)
		}
	}
	return p
}
