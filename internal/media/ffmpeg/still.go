package ffmpeg

/*
#include "demux.h"
#include "finish.h"

IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_free, AVFrame **)
IMPORT(int, av_frame_get_buffer, AVFrame *, int)
IMPORT(AVFrameSideData *, av_frame_get_side_data, const AVFrame *, enum AVFrameSideDataType)

static void free_frame(AVFrame *frame) { av_frame_free(&frame); }

// Returns a copy in JPEG's colours, or NULL.
static AVFrame *scale_for_jpeg(const AVFrame *in, int width, int height) {
	AVFrame *out = av_frame_alloc();
	if (!out)
		return NULL;
	out->width = width, out->height = height, out->format = AV_PIX_FMT_YUVJ420P;
	int matrix = in->colorspace == AVCOL_SPC_BT709 ? SWS_CS_ITU709 : SWS_CS_ITU601;
	scale_side from = {in->width, in->height, in->format, matrix, in->color_range == AVCOL_RANGE_JPEG};
	scale_side to = {width, height, out->format, SWS_CS_ITU601, 1};
	scaling s = {0};
	if (av_frame_get_buffer(out, 0) < 0 || !scale_planes(&s, from, (const uint8_t *const *)in->data, in->linesize, to, out->data, out->linesize))
		av_frame_free(&out);
	scaling_free(&s);
	return out;
}
*/
import "C"

import (
	"bytes"
	"fmt"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// A still is scaled down to fit these sides, whichever way up it is.
const stillLong, stillShort = 3840, 2160

// MakeStill turns a Reader's only picture, in any codec and up to 64 megapixels,
// into a JPEG within the player's limits.
func MakeStill(track *media.Track, data []byte) (*media.Track, []byte, error) {
	decoder, err := findDecoder(track.Codec, C.AVMEDIA_TYPE_VIDEO, "")
	if err == nil {
		err = load(libswscale)
	}
	if err != nil {
		return nil, nil, err
	}
	d, err := openDecoding(decoder, nil, func(context *C.AVCodecContext) {
		applyContainer(context, track)
		context.max_pixels, context.thread_count = C.MOST_PHOTO_PIXELS, 1
	})
	if err != nil {
		return nil, nil, err
	}
	defer d.close()
	d.send(data, 0)
	if d.send(nil, 0); d.receive() != done {
		return nil, nil, fmt.Errorf("its %s picture is damaged, or has more than %d megapixels; save it again, smaller", track.Codec, C.MOST_PHOTO_PIXELS>>20)
	}
	still := &media.Track{Kind: media.Video, Codec: media.MJPEG, ClockRate: media.UnitClockRate, Orientation: track.Orientation}
	if exif := C.av_frame_get_side_data(d.frame, C.AV_FRAME_DATA_DISPLAYMATRIX); exif != nil {
		still.Orientation = orientationOf((*C.int32_t)(unsafe.Pointer(exif.data)))
	}
	width, height := float64(d.frame.width), float64(d.frame.height)
	scale := min(1, stillLong/max(width, height), stillShort/min(width, height))
	scaled := C.scale_for_jpeg(d.frame, C.int(max(width*scale+0.5, 2)), C.int(max(height*scale+0.5, 2)))
	if scaled == nil {
		return nil, nil, fmt.Errorf("its %s picture cannot be scaled; save it as JPEG or PNG", track.Codec)
	}
	defer C.free_frame(scaled)
	for quantiser := 2; ; quantiser *= 2 {
		if data, err = encodeJPEG(scaled, quantiser); err != nil || len(data) <= media.MaxFrameBytes/2 || quantiser >= 32 {
			return still, data, err
		}
	}
}

func encodeJPEG(frame *avFrame, quantiser int) ([]byte, error) {
	e, err := openEncoding("mjpeg", "", func(context *C.AVCodecContext) {
		context.width, context.height, context.pix_fmt = frame.width, frame.height, C.AV_PIX_FMT_YUVJ420P
		context.time_base, context.flags = C.AVRational{1, 1}, C.AV_CODEC_FLAG_QSCALE
	})
	if err != nil {
		return nil, err
	}
	defer e.close()
	frame.quality = C.int(quantiser * C.FF_QP2LAMBDA)
	if err := e.send(frame); err != nil {
		return nil, err
	}
	data, err := e.receive()
	return bytes.Clone(data), err
}
