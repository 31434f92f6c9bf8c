// Package opus decodes mono and stereo Opus with the system's libopus. FFmpeg links the
// same library, but gives no access to its concealment or to in-band FEC.
//
// The library is opened on first use, and needs no headers to build.
package opus

/*
#cgo LDFLAGS: -ldl
#include <dlfcn.h>
#include <stdint.h>

// As declared in opus.h.
static void *(*decoder_create)(int32_t rate, int channels, int *error);
static int (*decode_float)(void *, const unsigned char *data, int32_t length, float *pcm, int frames, int fec);
static void (*decoder_destroy)(void *);

static int load(void) {
	void *library = dlopen("libopus.so.0", RTLD_NOW);
	return library && (decoder_create = dlsym(library, "opus_decoder_create")) &&
		(decode_float = dlsym(library, "opus_decode_float")) && (decoder_destroy = dlsym(library, "opus_decoder_destroy"));
}
static void *create(int channels) { int error; return decoder_create(48000, channels, &error); }
static int decode(void *d, const unsigned char *data, int length, float *pcm, int frames, int fec) {
	return decode_float(d, data, length, pcm, frames, fec);
}
static void destroy(void *d) { decoder_destroy(d); }
*/
import "C"

import (
	"sync"
	"unsafe"
)

// Rate is the sample rate of what is decoded.
const Rate = 48000

// maxFrames is the longest packet, of 120 ms.
const maxFrames = 5760

var loaded = sync.OnceValue(func() bool { return C.load() != 0 })

// Decoder decodes one stream, for one goroutine. It allocates nothing after New.
type Decoder struct {
	state    unsafe.Pointer
	channels int
	samples  []float32
}

// New returns nil if libopus is not installed, or channels is not 1 or 2.
func New(channels int) *Decoder {
	if !loaded() {
		return nil
	}
	state := C.create(C.int(channels))
	if state == nil {
		return nil
	}
	return &Decoder{state, channels, make([]float32, maxFrames*channels)}
}

// Decode lends a packet's interleaved samples, or none if it is damaged.
func (d *Decoder) Decode(packet []byte) []float32 { return d.decode(packet, maxFrames, 0) }

// Rebuild lends so many sample frames that were lost just before a packet, which is
// to be decoded next. It takes their end from the packet's FEC, if that has any, and
// conceals the rest. It gives none unless frames is a multiple of 2.5 ms, up to 120 ms.
func (d *Decoder) Rebuild(next []byte, frames int) []float32 { return d.decode(next, frames, 1) }

func (d *Decoder) decode(packet []byte, frames int, fec C.int) []float32 {
	if len(packet) == 0 || frames > maxFrames {
		return nil
	}
	decoded := C.decode(d.state, (*C.uchar)(&packet[0]), C.int(len(packet)), (*C.float)(&d.samples[0]), C.int(frames), fec)
	return d.samples[:max(int(decoded), 0)*d.channels]
}

// Close frees the decoder.
func (d *Decoder) Close() { C.destroy(d.state) }
