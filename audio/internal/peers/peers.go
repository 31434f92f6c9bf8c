//go:build peers

// Package peers wraps other variable-ratio resamplers, for `make bench-resampler`.
package peers

/*
#cgo pkg-config: samplerate soxr
#include <samplerate.h>
#include <soxr.h>

static long run_samplerate(SRC_STATE *s, double step, float *in, long in_frames, float *out, long room) {
	SRC_DATA d = {.data_in = in, .input_frames = in_frames, .data_out = out, .output_frames = room, .src_ratio = 1 / step};
	src_set_ratio(s, d.src_ratio);
	return src_process(s, &d) ? 0 : d.output_frames_gen;
}

static soxr_t new_soxr(double most_step) {
	soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, SOXR_VR);
	return soxr_create(most_step, 1, 2, NULL, NULL, &quality, NULL);
}

static long run_soxr(soxr_t s, double step, float *in, long in_frames, float *out, long room) {
	size_t made = 0;
	soxr_set_io_ratio(s, step, 0);
	soxr_process(s, in, in_frames, NULL, out, room, &made);
	return made;
}
*/
import "C"

// Converter resamples all of the stereo frames in, and returns how many it put in out.
type Converter func(step float64, in, out []float32) (frames int)

func samplerate(quality C.int) Converter {
	var failure C.int
	s := C.src_new(quality, 2, &failure)
	return func(step float64, in, out []float32) int {
		return int(C.run_samplerate(s, C.double(step), (*C.float)(&in[0]), C.long(len(in)/2), (*C.float)(&out[0]), C.long(len(out)/2)))
	}
}

// SamplerateMedium is libsamplerate's cheapest converter that passes 20 kHz at 48 kHz.
func SamplerateMedium() Converter { return samplerate(C.SRC_SINC_MEDIUM_QUALITY) }

// SamplerateBest is libsamplerate's best converter.
func SamplerateBest() Converter { return samplerate(C.SRC_SINC_BEST_QUALITY) }

// Soxr is libsoxr's variable-rate engine, for steps up to mostStep.
func Soxr(mostStep float64) Converter {
	s := C.new_soxr(C.double(mostStep))
	return func(step float64, in, out []float32) int {
		return int(C.run_soxr(s, C.double(step), (*C.float)(&in[0]), C.long(len(in)/2), (*C.float)(&out[0]), C.long(len(out)/2)))
	}
}
