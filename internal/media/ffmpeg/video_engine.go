package ffmpeg

/*
#include "libav.h"

IMPORT(int, avcodec_default_get_buffer2, AVCodecContext *, AVFrame *, int)
IMPORT(enum AVPixelFormat, avcodec_default_get_format, AVCodecContext *, const enum AVPixelFormat *)
IMPORT(void, avcodec_flush_buffers, AVCodecContext *)

// libavcodec's own max_pixels fails like any damage, so these callbacks keep the limits.
typedef struct { int side, pixels, passed; } size_limit;

static int passes_limit(AVCodecContext *context) {
	size_limit *limit = context->opaque;
	if (context->width <= limit->side && context->height <= limit->side && context->width * context->height <= limit->pixels)
		return 0;
	__atomic_store_n(&limit->passed, 1, __ATOMIC_RELAXED);
	return 1;
}

static enum AVPixelFormat limited_format(AVCodecContext *context, const enum AVPixelFormat *formats) {
	return passes_limit(context) ? AV_PIX_FMT_NONE : avcodec_default_get_format(context, formats);
}

static int limited_buffer(AVCodecContext *context, AVFrame *frame, int flags) {
	return passes_limit(context) ? AVERROR(EINVAL) : avcodec_default_get_buffer2(context, frame, flags);
}

static void limit_size(AVCodecContext *context, size_limit *limit) {
	context->opaque = limit;
	context->get_format = limited_format;
	context->get_buffer2 = limited_buffer;
#if LIBAVCODEC_VERSION_MAJOR < 60
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
	context->thread_safe_callbacks = 1;
#endif
}
*/
import "C"

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// avFrame is a reference to a picture's buffers.
type avFrame = C.AVFrame

// videoEngine is one software or hardware decoder.
type videoEngine interface {
	send(data []byte, pts int64) status
	// receive lends the next picture until the next call.
	receive() (*avFrame, status)
	flush()
	close()
}

type libavEngine struct {
	*decoding
	limit *C.size_limit
	// prefix goes before the first unit, as V4L2 decoders ignore extradata.
	prefix []byte
}

// openVideoEngine opens the named hardware decoder, or the software one for "".
func openVideoEngine(track *media.Track, name string, threads int) (videoEngine, error) {
	decoder, err := findDecoder(track.Codec, C.AVMEDIA_TYPE_VIDEO, name)
	if err != nil {
		return nil, err
	}
	config := track.Config
	if len(config) > 0 && config[0] != 0 {
		config = nil // with no start code, it would put libavcodec into MP4's framing for good
	}
	e := &libavEngine{limit: (*C.size_limit)(C.malloc(C.sizeof_size_limit))}
	*e.limit = C.size_limit{side: media.MaxPictureSide, pixels: media.MaxPixels}
	configure := func(context *C.AVCodecContext) {
		applyContainer(context, track)
		C.limit_size(context, e.limit)
		context.thread_count = C.int(max(threads, 1))
		// Pictures before a recovery point come out marked as corrupt, and the caller chooses.
		context.flags |= C.AV_CODEC_FLAG_OUTPUT_CORRUPT
		context.pkt_timebase = C.AVRational{1, 1e6} // what V4L2 carries without rounding
		if name != "" {
			// V4L2 sizes its input buffers from this, before it has seen the stream.
			context.coded_width, context.coded_height = 1920, 1080
			e.prefix = config
		}
	}
	if e.decoding, err = openDecoding(decoder, config, configure); err != nil && len(config) > 0 {
		e.decoding, err = openDecoding(decoder, nil, configure) // the stream may bring a better one
	}
	if err != nil {
		C.free(unsafe.Pointer(e.limit))
		return nil, err
	}
	return e, nil
}

func (e *libavEngine) send(data []byte, pts int64) status {
	if len(e.prefix) > 0 && len(data) > 0 {
		data, e.prefix = slices.Concat(e.prefix, data), nil
	}
	return e.checkLimit(e.decoding.send(data, pts))
}

func (e *libavEngine) receive() (*avFrame, status) {
	return e.frame, e.checkLimit(e.decoding.receive())
}

func (e *libavEngine) checkLimit(s status) status {
	if atomic.SwapInt32((*int32)(&e.limit.passed), 0) != 0 {
		return tooLarge
	}
	return s
}

func (e *libavEngine) flush() { C.avcodec_flush_buffers(e.context) }

func (e *libavEngine) close() {
	e.decoding.close()
	C.free(unsafe.Pointer(e.limit))
}
