package ffmpeg

/*
#include "libav.h"

IMPORT(int, avcodec_default_get_buffer2, AVCodecContext *, AVFrame *, int)
IMPORT(enum AVPixelFormat, avcodec_default_get_format, AVCodecContext *, const enum AVPixelFormat *)
IMPORT(void, avcodec_flush_buffers, AVCodecContext *)

// libavcodec's own max_pixels fails like any damage, so these callbacks keep the limits. They also choose dma-bufs.
typedef struct { int side, pixels, passed, wants_dmabufs, needs_dmabufs, lacks_dmabufs; } frame_rules;

static int passes_limit(AVCodecContext *context) {
	frame_rules *rules = context->opaque;
	if (context->width <= rules->side && context->height <= rules->side && context->width * context->height <= rules->pixels)
		return 0;
	__atomic_store_n(&rules->passed, 1, __ATOMIC_RELAXED);
	return 1;
}

static enum AVPixelFormat limited_format(AVCodecContext *context, const enum AVPixelFormat *formats) {
	frame_rules *rules = context->opaque;
	if (passes_limit(context))
		return AV_PIX_FMT_NONE;
	for (int i = 0; rules->wants_dmabufs && formats[i] != AV_PIX_FMT_NONE; i++)
		if (formats[i] == AV_PIX_FMT_DRM_PRIME)
			return formats[i];
	// A hwaccel that cannot start is taken off the list, and we are asked again.
	if (!rules->needs_dmabufs)
		return avcodec_default_get_format(context, formats);
	rules->lacks_dmabufs = 1;
	return AV_PIX_FMT_NONE;
}

static int limited_buffer(AVCodecContext *context, AVFrame *frame, int flags) {
	return passes_limit(context) ? AVERROR(EINVAL) : avcodec_default_get_buffer2(context, frame, flags);
}

static void set_rules(AVCodecContext *context, frame_rules *rules) {
	context->opaque = rules;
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

// unsupported says that the hardware cannot do what it was asked.
const unsupported status = -1

// videoEngine is one software or hardware decoder.
type videoEngine interface {
	send(data []byte, pts int64) status
	// receive lends the next picture until the next call.
	receive() (*avFrame, status)
	// flush forgets all pictures, and says if it could.
	flush() bool
	close()
}

type libavEngine struct {
	*decoding
	rules *C.frame_rules
	// prefix goes before the first unit, as V4L2 decoders ignore extradata.
	prefix  []byte
	flushes bool
}

// openVideoEngine opens the named hardware decoder, or the software one for "".
func openVideoEngine(track *media.Track, name string, threads int) (videoEngine, error) {
	hwaccel := name == drmHWAccel
	if hwaccel {
		name = ""
	}
	decoder, err := findDecoder(track.Codec, C.AVMEDIA_TYPE_VIDEO, name)
	if err != nil {
		return nil, err
	}
	dmabufs := (hwaccel || name != "") && givesDMABufs(decoder)
	if hwaccel && !dmabufs {
		return nil, errNoHWAccel
	}
	config := track.Config
	if len(config) > 0 && config[0] != 0 {
		config = nil // with no start code, it would put libavcodec into MP4's framing for good
	}
	e := &libavEngine{rules: (*C.frame_rules)(C.malloc(C.sizeof_frame_rules))}
	*e.rules = C.frame_rules{side: media.MaxPictureSide, pixels: media.MaxPixels}
	// Upstream's V4L2 decoders cannot flush. Raspberry Pi's can, and only those offer dma-bufs.
	if e.flushes = name == "" || dmabufs; dmabufs {
		e.rules.wants_dmabufs = 1
	}
	configure := func(context *C.AVCodecContext) {
		applyContainer(context, track)
		C.set_rules(context, e.rules)
		context.thread_count = C.int(max(threads, 1))
		// Pictures before a recovery point come out marked as corrupt, and the caller chooses.
		context.flags |= C.AV_CODEC_FLAG_OUTPUT_CORRUPT
		// What is lost is copied from the last picture. Guessed motion smears more, and for longer.
		context.error_concealment = C.FF_EC_FAVOR_INTER
		context.pkt_timebase = C.AVRational{1, 1e6} // what V4L2 carries without rounding
		if hwaccel {
			e.rules.needs_dmabufs = 1
			useDRMHWAccel(context)
		} else if name != "" {
			// V4L2 sizes its input buffers from this, before it has seen the stream.
			context.coded_width, context.coded_height = 1920, 1080
			e.prefix = config
		}
	}
	if e.decoding, err = openDecoding(decoder, config, configure); err != nil && len(config) > 0 {
		e.decoding, err = openDecoding(decoder, nil, configure) // the stream may bring a better one
	}
	if err != nil {
		C.free(unsafe.Pointer(e.rules))
		return nil, err
	}
	return e, nil
}

func (e *libavEngine) send(data []byte, pts int64) status {
	if len(e.prefix) > 0 && len(data) > 0 {
		data, e.prefix = slices.Concat(e.prefix, data), nil
	}
	return e.checkRules(e.decoding.send(data, pts))
}

func (e *libavEngine) receive() (*avFrame, status) {
	return e.frame, e.checkRules(e.decoding.receive())
}

func (e *libavEngine) checkRules(s status) status {
	if atomic.SwapInt32((*int32)(&e.rules.passed), 0) != 0 {
		return tooLarge
	}
	if e.rules.lacks_dmabufs != 0 {
		return unsupported
	}
	return s
}

func (e *libavEngine) flush() bool {
	if e.flushes {
		C.avcodec_flush_buffers(e.context)
	}
	return e.flushes
}

func (e *libavEngine) close() {
	e.decoding.close()
	C.free(unsafe.Pointer(e.rules))
}
