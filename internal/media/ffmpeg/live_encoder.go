package ffmpeg

/*
#include "finish.h"
#include <libavutil/pixdesc.h>

IMPORT(const AVCodec *, avcodec_find_decoder, enum AVCodecID)
IMPORT(enum AVPixelFormat, av_get_pix_fmt, const char *)
IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_free, AVFrame **)
IMPORT(int, av_frame_get_buffer, AVFrame *, int)
IMPORT(int, av_frame_make_writable, AVFrame *)

// Converts a picture into the frame that is kept for the encoder. Returns 0 on failure.
static int convert_for_encoder(scaling *s, const AVFrame *in, int width, AVFrame *out) {
	scale_side from = {FFMIN(in->width, width), in->height, in->format, SWS_CS_ITU601, in->color_range == AVCOL_RANGE_JPEG};
	scale_side to = {out->width, out->height, out->format, SWS_CS_ITU601, 0};
	return (out->buf[0] ? av_frame_make_writable(out) : av_frame_get_buffer(out, 0)) >= 0 &&
	       scale_planes(s, from, (const uint8_t *const *)in->data, in->linesize, to, out->data, out->linesize);
}

static void free_converted(AVFrame *frame) { av_frame_free(&frame); }
*/
import "C"

import (
	"errors"
	"time"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// liveKeyframes bounds how long a player that joins waits for a picture.
const liveKeyframes = time.Second

// LiveEncoder encodes a camera's pictures as H.264, and holds none back.
type LiveEncoder struct {
	decoder   *decoding
	encoder   *encoding
	scaling   *C.scaling
	converted *avFrame
	width     int
	keyAt     time.Duration
}

// NewLiveEncoder takes raw pictures in one of FFmpeg's pixel formats, whose rows
// are rowPixels apart, or JPEG pictures if the format is empty.
func NewLiveEncoder(pixelFormat string, width, height, rowPixels int) (e *LiveEncoder, err error) {
	if width < 2 || height < 2 || max(width, height) > media.MaxPictureSide || width*height > media.MaxPixels {
		return nil, ErrPictureSize
	}
	if err := load(libavcodec, libswscale); err != nil {
		return nil, err
	}
	name := C.CString(pixelFormat)
	defer C.free(unsafe.Pointer(name))
	decoder := C.avcodec_find_decoder(C.AV_CODEC_ID_RAWVIDEO)
	if pixelFormat == "" {
		decoder, rowPixels = C.avcodec_find_decoder(C.AV_CODEC_ID_MJPEG), width
	}
	if decoder == nil {
		return nil, errors.New("this libavcodec cannot read a camera's pictures; install your distribution's full FFmpeg")
	}
	e = &LiveEncoder{scaling: new(C.scaling), width: width}
	if e.decoder, err = openDecoding(decoder, nil, func(c *C.AVCodecContext) {
		c.width, c.height, c.pix_fmt, c.thread_count = C.int(max(rowPixels, width)), C.int(height), C.av_get_pix_fmt(name), 1
	}); err != nil {
		return nil, err
	}
	if e.encoder, err = openEncoding("libx264", "preset=ultrafast,tune=zerolatency,crf=24,forced-idr=1", func(c *C.AVCodecContext) {
		c.width, c.height, c.pix_fmt, c.colorspace = C.int(width&^1), C.int(height&^1), C.AV_PIX_FMT_YUV420P, C.AVCOL_SPC_BT470BG
		c.time_base, c.framerate, c.thread_count = C.AVRational{1, 1e6}, C.AVRational{30, 1}, 0
	}); err != nil {
		e.decoder.close()
		return nil, err
	}
	if e.converted = C.av_frame_alloc(); e.converted == nil {
		e.Close()
		return nil, errNoMemory
	}
	e.converted.width, e.converted.height, e.converted.format = e.encoder.context.width, e.encoder.context.height, C.AV_PIX_FMT_YUV420P
	return e, nil
}

// Encode lends the access unit of a picture. That is nil for a damaged one, as cameras give when they start.
func (e *LiveEncoder) Encode(picture []byte, at time.Duration) (unit []byte, key bool, err error) {
	if len(picture) == 0 || e.decoder.send(picture, 0) != done || e.decoder.receive() != done {
		return nil, false, nil
	}
	if C.convert_for_encoder(e.scaling, e.decoder.frame, C.int(e.width), e.converted) == 0 {
		return nil, false, errCannotScale
	}
	e.converted.pts, e.converted.pict_type = max(C.int64_t(at.Microseconds()), e.converted.pts+1), C.AV_PICTURE_TYPE_NONE
	if at >= e.keyAt {
		e.converted.pict_type, e.keyAt = C.AV_PICTURE_TYPE_I, at+liveKeyframes
	}
	if err = e.encoder.send(e.converted); err == nil {
		unit, err = e.encoder.receive()
	}
	return unit, e.encoder.packet.flags&C.AV_PKT_FLAG_KEY != 0, err
}

// Close frees the decoder and the encoder.
func (e *LiveEncoder) Close() {
	e.decoder.close()
	e.encoder.close()
	C.scaling_free(e.scaling)
	C.free_converted(e.converted)
}
