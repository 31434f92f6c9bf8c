package ffmpeg

/*
#include "finish.h"

IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_unref, AVFrame *)
*/
import "C"

import "github.com/playoutd/playoutd/internal/media"

// finisher turns whatever a decoder gives into progressive 8-bit 4:2:0 with a
// stated matrix. It works on copies, as later pictures refer to the decoder's.
type finisher struct {
	state C.finishing
	jpeg  bool
	// fields says that an interlaced picture is a single field, as in H.265.
	fields bool
	// orientation is that of media.Track.
	orientation int
}

func newFinisher(codec media.Codec) (*finisher, error) {
	if err := load(libswscale); err != nil {
		return nil, err
	}
	f := &finisher{state: C.finishing{spare: C.av_frame_alloc(), previous: C.av_frame_alloc()}, jpeg: codec == media.MJPEG, fields: codec == media.H265}
	if f.state.spare == nil || f.state.previous == nil {
		f.close()
		return nil, errNoMemory
	}
	return f, nil
}

func (f *finisher) finish(frame *avFrame) status {
	// Hardware decoders allocate for themselves, so nothing has checked theirs.
	if max(frame.width, frame.height) > media.MaxPictureSide || frame.width*frame.height > media.MaxPixels {
		return tooLarge
	}
	if frame.colorspace == C.AVCOL_SPC_UNSPECIFIED && !f.jpeg && (frame.width >= 1280 || frame.height > 576) {
		frame.colorspace = C.AVCOL_SPC_BT709 // the custom for high definition
	}
	if frame.format == C.AV_PIX_FMT_YUVJ420P {
		frame.format, frame.color_range = C.AV_PIX_FMT_YUV420P, C.AVCOL_RANGE_JPEG
	}
	usable := (frame.format == C.AV_PIX_FMT_YUV420P || frame.format == C.AV_PIX_FMT_NV12 && f.orientation <= 1) && frame.linesize[0] > 0
	if !usable && C.convert_to_yuv420(&f.state, frame) == 0 {
		return rejected
	}
	switch {
	case C.is_interlaced(frame) == 0:
		f.forget()
	case f.fields:
		stretchField(frame)
	case C.deinterlace(&f.state, frame) == 0:
		return rejected
	}
	if f.orientation > 1 && C.turn_upright(&f.state, frame, C.int(f.orientation)) == 0 {
		return rejected
	}
	return done
}

// stretchField shows a field at the height of its frame, whose pixel shape the stream states.
func stretchField(frame *avFrame) {
	aspect := &frame.sample_aspect_ratio
	if aspect.num <= 0 || aspect.den <= 0 {
		aspect.num, aspect.den = 1, 1
	}
	aspect.den *= 2
}

// forget lets go of the picture that deinterlacing compares the next one with.
func (f *finisher) forget() {
	if f.state.previous.width > 0 {
		C.av_frame_unref(f.state.previous)
	}
}

func (f *finisher) close() { C.finishing_free(&f.state) }
