// The FFmpeg libraries are opened at run time, so a file names each function
// that it calls, with its result and parameter types:
//
//	IMPORT(int, avcodec_send_packet, AVCodecContext *, const AVPacket *)
//	IMPORT0(AVPacket *, av_packet_alloc)
//
// Both C and Go then call it by its usual name, once Go has called load for its
// library. The compiler checks the types against FFmpeg's header, and any
// number of files may import the same function.
#pragma once

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <libavcodec/avcodec.h>

void *libav_find(const char *name);
void *libav_symbol(const char *name);

// Hidden, or the libraries' calls to each other would come here too.
#define DEFINE_IMPORT(result, name, parameters, arguments)                   \
	__attribute__((weak, visibility("hidden"))) result name parameters { \
		static __typeof__(name) *_Atomic found;                      \
		if (!found)                                                  \
			found = libav_symbol(#name);                         \
		return found arguments;                                      \
	}

#define IMPORT0(r, n) DEFINE_IMPORT(r, n, (void), ())
#define IMPORT1(r, n, A) DEFINE_IMPORT(r, n, (A a), (a))
#define IMPORT2(r, n, A, B) DEFINE_IMPORT(r, n, (A a, B b), (a, b))
#define IMPORT3(r, n, A, B, C) DEFINE_IMPORT(r, n, (A a, B b, C c), (a, b, c))
#define IMPORT4(r, n, A, B, C, D) DEFINE_IMPORT(r, n, (A a, B b, C c, D d), (a, b, c, d))
#define IMPORT5(r, n, A, B, C, D, E) DEFINE_IMPORT(r, n, (A a, B b, C c, D d, E e), (a, b, c, d, e))
#define IMPORT6(r, n, A, B, C, D, E, F) DEFINE_IMPORT(r, n, (A a, B b, C c, D d, E e, F f), (a, b, c, d, e, f))
#define IMPORT7(r, n, A, B, C, D, E, F, G) DEFINE_IMPORT(r, n, (A a, B b, C c, D d, E e, F f, G g), (a, b, c, d, e, f, g))
#define IMPORT8(r, n, A, B, C, D, E, F, G, H) DEFINE_IMPORT(r, n, (A a, B b, C c, D d, E e, F f, G g, H h), (a, b, c, d, e, f, g, h))
#define NINTH(a, b, c, d, e, f, g, h, ninth, ...) ninth
#define IMPORT(r, n, ...) NINTH(__VA_ARGS__, IMPORT8, IMPORT7, IMPORT6, IMPORT5, IMPORT4, IMPORT3, IMPORT2, IMPORT1)(r, n, __VA_ARGS__)

// Go cannot expand AVERROR.
enum { LIBAV_AGAIN = AVERROR(EAGAIN), LIBAV_EOF = AVERROR_EOF, LIBAV_NO_MEMORY = AVERROR(ENOMEM) };
