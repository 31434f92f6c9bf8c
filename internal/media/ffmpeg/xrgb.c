// YUV 4:2:0 to XRGB with no scaling, in AVX2. libswscale's code for that is SSSE3,
// and takes twice as long.
#include "finish.h"

#ifdef __x86_64__
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

// Sums are in 64ths of a level. Samples are scaled by 128 or 256 before a rounding multiply.
typedef struct { __m256i black, luma, red_v, green_u, green_v, blue_u; } weights;
typedef struct { __m256i red, green, blue; } tints;

AVX2 static inline __m256i weight(double w) { return _mm256_set1_epi16((short)(w * 8192 + (w < 0 ? -0.5 : 0.5))); }

// Joins the sums of the even and the odd pixels into bytes, in the pixels' order.
AVX2 static inline __m256i channel(__m256i even, __m256i odd, __m256i tint) {
	const __m256i order = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15));
	even = _mm256_srai_epi16(_mm256_adds_epi16(even, tint), 6);
	odd = _mm256_srai_epi16(_mm256_adds_epi16(odd, tint), 6);
	return _mm256_shuffle_epi8(_mm256_packus_epi16(even, odd), order);
}

// The picture is not read again here, so where it can, it goes past the caches.
AVX2 static inline void store(__m256i *to, __m256i pixels, int aligned) {
	if (aligned)
		_mm256_stream_si256(to, pixels);
	else
		_mm256_storeu_si256(to, pixels);
}

// Converts 32 pixels, whose groups of four are dealt out to the two lanes in turn.
AVX2 static inline void block(const weights *w, tints t, const uint8_t *luma, uint8_t *out, int aligned) {
	__m256i y = _mm256_permutevar8x32_epi32(_mm256_loadu_si256((const __m256i *)luma), _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
	__m256i even = _mm256_mulhrs_epi16(_mm256_srli_epi16(_mm256_slli_epi16(y, 8), 1), w->luma);
	__m256i odd = _mm256_mulhrs_epi16(_mm256_slli_epi16(_mm256_srli_epi16(y, 8), 7), w->luma);
	__m256i blue = channel(even, odd, t.blue), green = channel(even, odd, t.green), red = channel(even, odd, t.red);
	__m256i opaque = _mm256_set1_epi8(-1), *to = (__m256i *)out;
	__m256i bg = _mm256_unpacklo_epi8(blue, green), ra = _mm256_unpacklo_epi8(red, opaque);
	store(to, _mm256_unpacklo_epi16(bg, ra), aligned);
	store(to + 1, _mm256_unpackhi_epi16(bg, ra), aligned);
	bg = _mm256_unpackhi_epi8(blue, green), ra = _mm256_unpackhi_epi8(red, opaque);
	store(to + 2, _mm256_unpacklo_epi16(bg, ra), aligned);
	store(to + 3, _mm256_unpackhi_epi16(bg, ra), aligned);
}

// Loads 16 chroma samples, centred, in the order that block has its pixels in.
AVX2 static inline __m256i chroma(const uint8_t *from) {
	__m256i c = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)from));
	c = _mm256_permutevar8x32_epi32(c, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
	return _mm256_xor_si256(_mm256_slli_epi16(c, 8), _mm256_set1_epi16(INT16_MIN));
}

AVX2 static void convert(scale_side from, const uint8_t *const in[4], const int strides[4], uint8_t *out, int out_stride) {
	double kr = 0.299, kb = 0.114;
	if (from.matrix == SWS_CS_ITU709) kr = 0.2126, kb = 0.0722;
	if (from.matrix == SWS_CS_BT2020) kr = 0.2627, kb = 0.0593;
	double luma = from.full_range ? 1 : 255 / 219.0, span = from.full_range ? 2 : 255 / 112.0, kg = 1 - kr - kb;
	weights w = {
		_mm256_set1_epi16(32 - (from.full_range ? 0 : (short)(16 * 64 * luma))), weight(2 * luma), weight(span * (1 - kr)),
		weight(-span * (1 - kb) * kb / kg), weight(-span * (1 - kr) * kr / kg), weight(span * (1 - kb)),
	};
	int aligned = ((uintptr_t)out | out_stride | 4 * from.width) % 32 == 0;
	for (size_t row = 0; row < (size_t)from.height; row++) {
		const uint8_t *y = in[0] + row * strides[0], *us = in[1] + row / 2 * strides[1], *vs = in[2] + row / 2 * strides[2];
		for (int next = 0; next < from.width; next += 32) {
			int x = next < from.width - 32 ? next : from.width - 32; // the last block may overlap
			__m256i u = chroma(us + x / 2), v = chroma(vs + x / 2);
			__m256i green = _mm256_add_epi16(_mm256_mulhrs_epi16(u, w.green_u), _mm256_mulhrs_epi16(v, w.green_v));
			tints t = {
				_mm256_add_epi16(_mm256_mulhrs_epi16(v, w.red_v), w.black), _mm256_add_epi16(green, w.black),
				_mm256_add_epi16(_mm256_mulhrs_epi16(u, w.blue_u), w.black),
			};
			block(&w, t, y + x, out + row * out_stride + 4 * x, aligned);
		}
	}
	_mm_sfence();
}
#endif

int convert_to_xrgb(scale_side from, const uint8_t *const in[4], const int in_strides[4], scale_side to, uint8_t *out, int out_stride) {
#ifdef __x86_64__
	if (from.format == AV_PIX_FMT_YUV420P && to.format == AV_PIX_FMT_BGRA && from.width == to.width && from.height == to.height &&
	    from.width >= 32 && from.width % 2 == 0 && __builtin_cpu_supports("avx2")) {
		convert(from, in, in_strides, out, out_stride);
		return 1;
	}
#endif
	return 0;
}
