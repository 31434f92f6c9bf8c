#include "finish.h"
#include <libavutil/opt.h>

IMPORT0(struct SwsContext *, sws_alloc_context)
IMPORT(int, sws_init_context, struct SwsContext *, SwsFilter *, SwsFilter *)
IMPORT(void, sws_freeContext, struct SwsContext *)
IMPORT(const int *, sws_getCoefficients, int)
IMPORT(int, sws_setColorspaceDetails, struct SwsContext *, const int *, int, const int *, int, int, int, int)
IMPORT(int, sws_scale, struct SwsContext *, const uint8_t *const *, const int *, int, int, uint8_t *const *, const int *)
IMPORT(int, av_opt_set_int, void *, const char *, int64_t, int)

// Asking for accurate rounding or full chroma would lose the vector code.
static struct SwsContext *new_context(scale_side from, scale_side to) {
	struct SwsContext *context = sws_alloc_context();
	if (!context)
		return NULL;
	av_opt_set_int(context, "sws_flags", SWS_BILINEAR, 0);
	av_opt_set_int(context, "alphablend", 1, 0); // onto black
	av_opt_set_int(context, "srcw", from.width, 0);
	av_opt_set_int(context, "srch", from.height, 0);
	av_opt_set_int(context, "src_format", from.format, 0);
	av_opt_set_int(context, "src_range", from.full_range, 0);
	av_opt_set_int(context, "dstw", to.width, 0);
	av_opt_set_int(context, "dsth", to.height, 0);
	av_opt_set_int(context, "dst_format", to.format, 0);
	av_opt_set_int(context, "dst_range", to.full_range, 0);
	if (sws_init_context(context, NULL, NULL) < 0) {
		sws_freeContext(context);
		return NULL;
	}
	sws_setColorspaceDetails(context, sws_getCoefficients(from.matrix), from.full_range,
				 sws_getCoefficients(to.matrix), to.full_range, 0, 1 << 16, 1 << 16);
	return context;
}

int scale_planes(scaling *s, scale_side from, const uint8_t *const in[4], const int in_strides[4],
		 scale_side to, uint8_t *const out[4], const int out_strides[4]) {
	if (convert_to_xrgb(from, in, in_strides, to, out[0], out_strides[0]))
		return 1;
	if (!s->context || memcmp(&from, &s->from, sizeof from) || memcmp(&to, &s->to, sizeof to)) {
		scaling_free(s);
		*s = (scaling){from, to, new_context(from, to)};
	}
	return s->context && sws_scale(s->context, in, in_strides, 0, from.height, out, out_strides) >= 0;
}

void scaling_free(scaling *s) {
	if (s->context)
		sws_freeContext(s->context);
	s->context = NULL;
}
