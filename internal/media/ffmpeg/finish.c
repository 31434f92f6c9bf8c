#include "finish.h"
#include <libavutil/imgutils.h>
#include <libavutil/pixdesc.h>

typedef AVBufferRef *allocator(size_t);
IMPORT(AVBufferPool *, av_buffer_pool_init, size_t, allocator *)
IMPORT(AVBufferRef *, av_buffer_pool_get, AVBufferPool *)
IMPORT(void, av_buffer_pool_uninit, AVBufferPool **)
IMPORT(int, av_image_get_buffer_size, enum AVPixelFormat, int, int, int)
IMPORT(int, av_image_get_linesize, enum AVPixelFormat, int, int)
IMPORT(int, av_image_fill_arrays, uint8_t **, int *, const uint8_t *, enum AVPixelFormat, int, int, int)
IMPORT(const AVPixFmtDescriptor *, av_pix_fmt_desc_get, enum AVPixelFormat)
IMPORT(int, av_frame_copy_props, AVFrame *, const AVFrame *)
IMPORT(void, av_frame_move_ref, AVFrame *, AVFrame *)
IMPORT(void, av_frame_unref, AVFrame *)
IMPORT(void, av_frame_free, AVFrame **)

enum { ALIGNMENT = 64 };

#ifdef AV_FRAME_FLAG_INTERLACED
int is_interlaced(const AVFrame *frame) { return frame->flags & AV_FRAME_FLAG_INTERLACED; }
static int top_field_first(const AVFrame *frame) { return !!(frame->flags & AV_FRAME_FLAG_TOP_FIELD_FIRST); }
#else
int is_interlaced(const AVFrame *frame) { return frame->interlaced_frame; }
static int top_field_first(const AVFrame *frame) { return !!frame->top_field_first; }
#endif

// Gives f->spare pooled buffers for a picture like this one.
static AVFrame *blank_like(finishing *f, const AVFrame *frame, enum AVPixelFormat format, int width, int height) {
	int bytes = av_image_get_buffer_size(format, width, height, ALIGNMENT) + ALIGNMENT;
	if (!f->pool || bytes > f->pool_bytes || bytes < f->pool_bytes / 2) {
		av_buffer_pool_uninit(&f->pool);
		f->pool = av_buffer_pool_init(bytes, NULL);
		f->pool_bytes = bytes;
	}
	AVFrame *out = f->spare;
	av_frame_unref(out);
	if (!f->pool || !(out->buf[0] = av_buffer_pool_get(f->pool)) || av_frame_copy_props(out, frame) < 0)
		return NULL;
	out->width = width;
	out->height = height;
	out->format = format;
	av_image_fill_arrays(out->data, out->linesize, out->buf[0]->data, format, out->width, out->height, ALIGNMENT);
	return out;
}

int convert_to_yuv420(finishing *f, AVFrame *frame) {
	const AVPixFmtDescriptor *format = av_pix_fmt_desc_get(frame->format);
	AVFrame *out = format ? blank_like(f, frame, AV_PIX_FMT_YUV420P, frame->width, frame->height) : NULL;
	if (!out)
		return 0;
	if (format->flags & (AV_PIX_FMT_FLAG_RGB | AV_PIX_FMT_FLAG_PAL)) {
		out->colorspace = AVCOL_SPC_BT470BG;
		out->color_range = AVCOL_RANGE_MPEG;
	}
	scale_side from = {frame->width, frame->height, frame->format, SWS_CS_ITU601, frame->color_range == AVCOL_RANGE_JPEG};
	scale_side to = {out->width, out->height, out->format, SWS_CS_ITU601, out->color_range == AVCOL_RANGE_JPEG};
	if (!scale_planes(&f->scaling, from, (const uint8_t *const *)frame->data, frame->linesize, to, out->data, out->linesize))
		return 0;
	av_frame_unref(frame);
	av_frame_move_ref(frame, out);
	return 1;
}

typedef struct { const uint8_t *above, *at, *below; } rows;

static inline uint8_t mean(uint8_t a, uint8_t b) { return (a + b + 1) >> 1; }
static inline uint8_t distance(uint8_t a, uint8_t b) { return FFMAX(a, b) - FFMIN(a, b); }

// Makes a row of the later field as it was at the time of the earlier one. The
// same row of this picture and the last lie either side of that time, so their
// mean is right where nothing moves. The more that moves, the further the
// result may stray from it towards the rows above and below.
static void rebuild_row(uint8_t *restrict out, rows now, rows before, int bytes) {
	for (int x = 0; x < bytes; x++) {
		uint8_t still = mean(now.at[x], before.at[x]), moving = mean(now.above[x], now.below[x]);
		uint8_t own = distance(now.at[x], before.at[x]);
		uint8_t nearby = mean(distance(now.above[x], before.above[x]), distance(now.below[x], before.below[x]));
		uint8_t motion = FFMAX(own, nearby), gap = distance(moving, still), step = FFMIN(gap, motion);
		out[x] = moving > still ? still + step : still - step;
	}
}

static rows rows_around(const AVFrame *frame, int plane, int y, int height) {
	int stride = frame->linesize[plane];
	const uint8_t *at = frame->data[plane] + y * stride;
	return (rows){y > 0 ? at - stride : at + stride, at, y + 1 < height ? at + stride : at - stride};
}

int deinterlace(finishing *f, AVFrame *frame) {
	AVFrame *out = blank_like(f, frame, frame->format, frame->width, frame->height), *previous = f->previous;
	if (!out)
		return 0;
	int has_previous = previous->width == frame->width && previous->height == frame->height && previous->format == frame->format;
	for (int plane = 0; plane < 3 && out->data[plane]; plane++) {
		int bytes = av_image_get_linesize(frame->format, frame->width, plane);
		int height = plane ? (frame->height + 1) / 2 : frame->height;
		for (int y = 0; y < height; y++) {
			uint8_t *row = out->data[plane] + y * out->linesize[plane];
			rows now = rows_around(frame, plane, y, height);
			if (y % 2 != top_field_first(frame) || height < 2)
				memcpy(row, now.at, bytes);
			else if (has_previous)
				rebuild_row(row, now, rows_around(previous, plane, y, height), bytes);
			else
				for (int x = 0; x < bytes; x++)
					row[x] = mean(now.above[x], now.below[x]);
		}
	}
	av_frame_unref(previous);
	av_frame_move_ref(previous, frame);
	av_frame_move_ref(frame, out);
	return 1;
}

int turn_upright(finishing *f, AVFrame *frame, int orientation) {
	enum { BAND = 32 }; // columns at a time, so that the rows being read stay in the cache
	int swapped = orientation >= 5;
	int from_right = orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8;
	int from_bottom = orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
	AVFrame *out = blank_like(f, frame, frame->format, swapped ? frame->height : frame->width, swapped ? frame->width : frame->height);
	if (!out)
		return 0;
	for (int plane = 0; plane < 3; plane++) {
		int half = plane > 0, width = (out->width + half) >> half, height = (out->height + half) >> half;
		ptrdiff_t right = from_right ? -1 : 1, down = from_bottom ? -frame->linesize[plane] : frame->linesize[plane];
		ptrdiff_t step_x = swapped ? down : right, step_y = swapped ? right : down;
		const uint8_t *corner = frame->data[plane] - FFMIN(step_x, 0) * (width - 1) - FFMIN(step_y, 0) * (height - 1);
		for (int band = 0; band < width; band += BAND)
			for (int y = 0; y < height; y++) {
				uint8_t *restrict row = out->data[plane] + y * out->linesize[plane];
				for (int x = band; x < FFMIN(band + BAND, width); x++)
					row[x] = corner[y * step_y + x * step_x];
			}
	}
	if (swapped)
		out->sample_aspect_ratio = av_inv_q(frame->sample_aspect_ratio);
	av_frame_unref(frame);
	av_frame_move_ref(frame, out);
	return 1;
}

void finishing_free(finishing *f) {
	scaling_free(&f->scaling);
	av_frame_free(&f->spare);
	av_frame_free(&f->previous);
	av_buffer_pool_uninit(&f->pool);
}
