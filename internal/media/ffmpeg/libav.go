// Package ffmpeg is the one way into the system's FFmpeg libraries, 5.1 to 7.1.
//
// It opens each library on first use. They and the hundred that they depend on
// cost start-up time and memory, which a relay or a PCM player need not pay.
// The file libav.h says how to call one more of their functions.
package ffmpeg

/*
#cgo CFLAGS: -O3
#cgo LDFLAGS: -ldl
#include "libav.h"
#include <libavformat/version.h>
#include <libswscale/version.h>

char *libav_open(int index, const char *soname);

IMPORT(void, av_log_set_level, int)
IMPORT(void, av_max_alloc, size_t)
IMPORT(int, av_strerror, int, char *, size_t)
IMPORT0(const char *, av_version_info)
*/
import "C"

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"
)

// mostAllocation holds the largest photo, but not the index that a false header may claim.
const mostAllocation = 272 << 20

// library is one of FFmpeg's, at the major version of the headers.
type library struct {
	index, major int
	name         string
	once         sync.Once
	err          error
}

var (
	libavutil   = &library{index: 0, name: "libavutil", major: C.LIBAVUTIL_VERSION_MAJOR}
	libavcodec  = &library{index: 1, name: "libavcodec", major: C.LIBAVCODEC_VERSION_MAJOR}
	libswscale  = &library{index: 2, name: "libswscale", major: C.LIBSWSCALE_VERSION_MAJOR}
	libavformat = &library{index: 3, name: "libavformat", major: C.LIBAVFORMAT_VERSION_MAJOR}
)

// load makes the functions of libavutil and of these libraries callable.
func load(libraries ...*library) error {
	err := libavutil.open()
	for _, l := range libraries {
		if err == nil {
			err = l.open()
		}
	}
	return err
}

func (l *library) soname() string { return fmt.Sprintf("%s.so.%d", l.name, l.major) }

func (l *library) open() error {
	l.once.Do(func() {
		soname := C.CString(l.soname())
		defer C.free(unsafe.Pointer(soname))
		if reason := C.libav_open(C.int(l.index), soname); reason != nil {
			defer C.free(unsafe.Pointer(reason))
			l.err = fmt.Errorf("%s; install the package %s%d", C.GoString(reason), l.name, l.major)
		} else if l == libavutil {
			C.av_log_set_level(C.AV_LOG_QUIET)
			C.av_max_alloc(mostAllocation)
		}
	})
	return l.err
}

// Versions names the installed FFmpeg and the libraries that this build needs.
func Versions() string {
	if err := load(); err != nil {
		return "FFmpeg is missing: " + err.Error()
	}
	return fmt.Sprintf("FFmpeg %s (%s, %s, %s)", C.GoString(C.av_version_info()), libavcodec.soname(), libswscale.soname(), libavformat.soname())
}

// avError puts a negative result into FFmpeg's words. It allocates.
func avError(code C.int) error {
	var text [C.AV_ERROR_MAX_STRING_SIZE]C.char
	C.av_strerror(code, &text[0], C.size_t(len(text)))
	return errors.New(C.GoString(&text[0]))
}

// cBytes lends a slice to C for the length of one call.
func cBytes(data []byte) *C.uint8_t { return (*C.uint8_t)(unsafe.SliceData(data)) }
