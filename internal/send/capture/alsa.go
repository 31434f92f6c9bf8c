package capture

/*
#cgo pkg-config: alsa
#include <alsa/asoundlib.h>

static void say_nothing(const char *file, int line, const char *function, int err, const char *format, ...) {}

static int open_input(snd_pcm_t **pcm, const char *name) {
	snd_lib_error_set_handler(say_nothing);
	return snd_pcm_open(pcm, name, SND_PCM_STREAM_CAPTURE, SND_PCM_NONBLOCK);
}

// snd_pcm_set_params cannot have a short period in a long buffer.
static int set_up(snd_pcm_t *pcm, snd_pcm_format_t format, unsigned rate, unsigned channels, unsigned period_us) {
	snd_pcm_hw_params_t *space;
	snd_pcm_hw_params_alloca(&space);
	if (snd_pcm_hw_params_any(pcm, space) < 0 || snd_pcm_hw_params_set_access(pcm, space, SND_PCM_ACCESS_RW_INTERLEAVED) < 0 ||
	    snd_pcm_hw_params_set_format(pcm, space, format) < 0 || snd_pcm_hw_params_set_channels(pcm, space, channels) < 0 ||
	    snd_pcm_hw_params_set_rate(pcm, space, rate, 0) < 0)
		return -EINVAL;
	unsigned buffer_us = 500000;
	snd_pcm_hw_params_set_period_time_near(pcm, space, &period_us, NULL);
	snd_pcm_hw_params_set_buffer_time_near(pcm, space, &buffer_us, NULL);
	return snd_pcm_hw_params(pcm, space);
}
*/
import "C"

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"syscall"
	"unsafe"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
)

// card is an ALSA input. PortAudio can open only those that ALSA's configuration names.
type card struct {
	*pcm
	handle *C.snd_pcm_t
	block  []byte
	// next is when the frame after the last one read was captured; zero before the first.
	next    syncengine.Time
	running bool
}

func openCard(name string, f Flags) (*card, error) {
	cName := C.CString(cmp.Or(name, "default"))
	defer C.free(unsafe.Pointer(cName))
	c := new(card)
	if code := C.open_input(&c.handle, cName); code < 0 { //nolint:gocritic // cgo's pointer check
		return nil, fmt.Errorf("it cannot be opened (%w); arecord -L lists the inputs", syscall.Errno(-code))
	}
	formats := []string{f.Format}
	if f.Format == "" {
		formats = []string{"s16le", "s32le", "s24le"}
	}
	for _, f.Format = range formats {
		var err error
		if c.pcm, err = newPCM(f); err != nil {
			c.Close()
			return nil, err
		}
		format := map[string]C.snd_pcm_format_t{
			"s16le": C.SND_PCM_FORMAT_S16_LE, "s24le": C.SND_PCM_FORMAT_S24_3LE, "s32le": C.SND_PCM_FORMAT_S32_LE, "f32le": C.SND_PCM_FORMAT_FLOAT_LE,
		}[f.Format]
		if C.set_up(c.handle, format, C.uint(c.track.SampleRate), C.uint(c.track.Channels), C.uint(unitLength.Microseconds())) >= 0 {
			c.block = make([]byte, c.framesIn(4*unitLength)*c.frameBytes())
			return c, nil
		}
	}
	c.Close()
	return nil, fmt.Errorf("it does not record %d channels at %d Hz; give its own --rate, --channels and --format, or use plughw: to convert",
		c.track.Channels, c.track.SampleRate)
}

func (c *card) Read(ctx context.Context, unit *programme.Unit) (syncengine.Time, error) {
	const waitMilliseconds = 100
	for restarted := false; ctx.Err() == nil; {
		if !c.running {
			if code := cmp.Or(C.snd_pcm_prepare(c.handle), C.snd_pcm_start(c.handle)); code < 0 {
				return 0, lostCard(syscall.Errno(-code))
			}
			c.running, restarted = true, true
		}
		C.snd_pcm_wait(c.handle, waitMilliseconds) // the read fails too
		frames := int64(C.snd_pcm_readi(c.handle, unsafe.Pointer(&c.block[0]), C.snd_pcm_uframes_t(len(c.block)/c.frameBytes())))
		switch failure := syscall.Errno(-frames); {
		case frames > 0:
			var waiting C.snd_pcm_sframes_t
			C.snd_pcm_delay(c.handle, &waiting) // it stays zero on a failure
			captured := monotime.Now().Add(-c.lengthOf(frames + int64(waiting)))
			if restarted && c.next != 0 { // what an overrun lost is a gap in the timestamps
				c.frames += int64(c.framesIn(max(captured.Sub(c.next), 0)))
			}
			c.fill(unit, c.block[:int(frames)*c.frameBytes()])
			c.next = captured.Add(c.lengthOf(frames))
			return captured, nil
		case failure == syscall.EPIPE || failure == syscall.ESTRPIPE:
			c.running = false
		case frames < 0 && failure != syscall.EAGAIN && failure != syscall.EINTR:
			return 0, lostCard(failure)
		}
	}
	return 0, io.EOF
}

func lostCard(err error) error {
	return fmt.Errorf("the ALSA input has stopped (%w); check its cable", err)
}

func (c *card) Close() { C.snd_pcm_close(c.handle) }
