package selftest

/*
#cgo pkg-config: alsa
#include <alsa/asoundlib.h>

static void quiet(const char *file, int line, const char *function, int err, const char *format, ...) {}
static void silence_alsa(void) { snd_lib_error_set_handler(quiet); }
*/
import "C"

import (
	"context"
	"errors"
	"syscall"
	"unsafe"

	"github.com/playoutd/playoutd/internal/base/monotime"
)

// recording is the first channel of an input, and readings of its clock.
type recording struct {
	samples []float32
	clock   []reading
}

// record reads an ALSA input until ctx ends, and calls started once it runs.
// PortAudio can open only the inputs that ALSA's configuration names.
func record(ctx context.Context, name string, rate int, started func()) (r recording, err error) {
	const channels, bufferMicroseconds = 2, 500000
	C.silence_alsa()
	cName := C.CString(name)
	defer C.free(unsafe.Pointer(cName))
	var pcm *C.snd_pcm_t
	if code := C.snd_pcm_open(&pcm, cName, C.SND_PCM_STREAM_CAPTURE, C.SND_PCM_NONBLOCK); code < 0 {
		return r, syscall.Errno(-code)
	}
	defer C.snd_pcm_close(pcm)
	if C.snd_pcm_set_params(pcm, C.SND_PCM_FORMAT_S16, C.SND_PCM_ACCESS_RW_INTERLEAVED, channels, C.uint(rate), 0, bufferMicroseconds) < 0 {
		return r, errors.New("it cannot record at the output's rate, or needs a name that starts with plughw")
	}
	if code := C.snd_pcm_start(pcm); code < 0 {
		return r, syscall.Errno(-code)
	}
	started()

	block := make([]int16, channels*rate)
	for ctx.Err() == nil {
		monotime.SleepUntil(monotime.Now().Add(pollInterval))
		// The delay is read before the time, so that a reading can be late but not early.
		var waiting C.snd_pcm_sframes_t
		if C.snd_pcm_delay(pcm, &waiting) == 0 && waiting > 0 {
			r.clock = append(r.clock, reading{float64(len(r.samples) + int(waiting)), seconds(monotime.Now())})
		}
		frames := C.snd_pcm_readi(pcm, unsafe.Pointer(&block[0]), C.snd_pcm_uframes_t(rate))
		if frames < 0 && frames != -C.EAGAIN {
			return r, syscall.Errno(-frames)
		}
		for i := range int(frames) {
			r.samples = append(r.samples, float32(block[channels*i])/32768)
		}
	}
	return r, nil
}
