#pragma once

#include "libav.h"
#include <libswscale/swscale.h>

// What one libswscale context does. Matrices are SWS_CS_ values.
typedef struct { int width, height, format, matrix, full_range; } scale_side;
typedef struct {
	scale_side from, to;
	struct SwsContext *context;
} scaling;

// Keeps the context while the sides stay the same. Returns 0 on failure.
int scale_planes(scaling *s, scale_side from, const uint8_t *const in[4], const int in_strides[4],
		 scale_side to, uint8_t *const out[4], const int out_strides[4]);
void scaling_free(scaling *s);
// A short cut for scale_planes. Returns 0 if it does not serve these sides on this CPU.
int convert_to_xrgb(scale_side from, const uint8_t *const in[4], const int in_strides[4], scale_side to, uint8_t *out, int out_stride);

typedef struct {
	scaling scaling;
	AVBufferPool *pool;
	int pool_bytes;
	AVFrame *spare;
	AVFrame *previous; // the last interlaced picture, as it was decoded
} finishing;

// Each replaces the frame's buffers with new ones, and returns 0 on failure.
int convert_to_yuv420(finishing *f, AVFrame *frame);
int deinterlace(finishing *f, AVFrame *frame);
// Takes YUV420P and an EXIF orientation.
int turn_upright(finishing *f, AVFrame *frame, int orientation);

int is_interlaced(const AVFrame *frame);
void finishing_free(finishing *f);
