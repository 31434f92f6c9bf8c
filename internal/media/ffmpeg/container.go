package ffmpeg

/*
#include "libav.h"

IMPORT(void *, av_mallocz, size_t)
*/
import "C"

import (
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// applyContainer tells a video decoder that is yet to be opened what a track's container said.
func applyContainer(context *C.AVCodecContext, track *media.Track) {
	f, ok := track.Container.(pictureFormat)
	if !ok {
		return
	}
	context.width, context.height, context.bits_per_coded_sample = f.width, f.height, f.bitsPerPixel
	context.pix_fmt, context.codec_tag = C.enum_AVPixelFormat(f.pixelFormat), f.tag
	context.sample_aspect_ratio, context.colorspace, context.color_range = f.aspect, f.matrix, f.colourRange
	context.max_pixels = 2 * media.MaxPixels // for the decoders that allocate for themselves
	if context.extradata != nil || len(f.header) == 0 {
		return
	}
	if header := C.av_mallocz(C.size_t(len(f.header) + C.AV_INPUT_BUFFER_PADDING_SIZE)); header != nil {
		context.extradata, context.extradata_size = (*C.uint8_t)(header), C.int(copy(unsafe.Slice((*byte)(header), len(f.header)), f.header))
	}
}
