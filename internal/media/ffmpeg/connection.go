package ffmpeg

/*
#include "demux.h"

IMPORT(int, avio_read_partial, AVIOContext *, unsigned char *, int)

static int srt_refusals[2];

// libsrt tells why it refused a handshake only in its log, which would go to standard error.
static void on_srt_log(void *opaque, int level, const char *file, int line, const char *area, const char *message) {
	if (strstr(message, "BADSECRET") || strstr(message, "Incorrect passphrase"))
		__atomic_add_fetch(&srt_refusals[0], 1, __ATOMIC_RELAXED);
	else if (strstr(message, "UNSECURE") || strstr(message, "Password required") || strstr(message, "declares encryption"))
		__atomic_add_fetch(&srt_refusals[1], 1, __ATOMIC_RELAXED);
}

static void take_srt_log(void) {
	void (*set_handler)(void *, __typeof__(on_srt_log) *) = libav_find("srt_setloghandler");
	if (set_handler)
		set_handler(NULL, on_srt_log);
}

static int srt_refusal_count(int kind) { return __atomic_load_n(&srt_refusals[kind], __ATOMIC_RELAXED); }

enum { NO_PROTOCOL = AVERROR_PROTOCOL_NOT_FOUND };
*/
import "C"

import (
	"context"
	"errors"
	"sync"
)

// ErrNoProtocol says that FFmpeg was built without a URL's protocol.
var ErrNoProtocol = errors.New("this FFmpeg was built without that protocol; install your distribution's full FFmpeg")

var srtLogTaken sync.Once

// Connection is one of FFmpeg's protocols, such as SRT or RIST, with no demuxer.
type Connection struct{ *input }

// Connect calls, or waits to be called. That and each Read end when ctx does.
func Connect(ctx context.Context, url string, options Options) (*Connection, error) {
	in, err := newInput(ctx, options)
	if err != nil {
		return nil, err
	}
	srtLogTaken.Do(func() { C.take_srt_log() })
	code := C.demuxer_open_bytes(in.c, in.cString(url))
	if err = in.explain(code); code == C.NO_PROTOCOL {
		err = ErrNoProtocol
	}
	if err != nil {
		in.close()
		return nil, err
	}
	return &Connection{in}, nil
}

// Read returns the next message, as soon as there is one.
func (c *Connection) Read(buffer []byte) (int, error) {
	n := C.avio_read_partial(c.c.bytes, cBytes(buffer), C.int(len(buffer)))
	return max(int(n), 0), c.explain(n)
}

// Close hangs up.
func (c *Connection) Close() { c.close() }

// SRTRefusals counts this process's SRT handshakes that failed because the
// passphrases differed, and because only one end had a passphrase.
func SRTRefusals() (different, oneSided int) {
	return int(C.srt_refusal_count(0)), int(C.srt_refusal_count(1))
}
