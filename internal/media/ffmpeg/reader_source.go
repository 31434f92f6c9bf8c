package ffmpeg

// #include "demux.h"
import "C"

import (
	"errors"
	"io"
	"runtime/cgo"
	"unsafe"
)

// byteSource is a Go reader that libavformat reads.
type byteSource struct {
	io.Reader
	err error // the first, which libavformat would reduce to a number
}

//export readSource
func readSource(handle C.uintptr_t, buffer *C.uint8_t, size C.int) C.int {
	source := cgo.Handle(handle).Value().(*byteSource)
	if source.err == nil {
		n, err := io.ReadAtLeast(source, unsafe.Slice((*byte)(buffer), size), 1)
		if err == nil {
			return C.int(n)
		} else if !errors.Is(err, io.EOF) {
			source.err = err
		}
	}
	return C.LIBAV_EOF
}

//export seekSource
func seekSource(handle C.uintptr_t, offset C.int64_t, whence C.int) C.int64_t {
	if whence&C.AVSEEK_SIZE != 0 {
		return -1 // so it seeks to the end instead
	}
	at, err := cgo.Handle(handle).Value().(*byteSource).Reader.(io.Seeker).Seek(int64(offset), int(whence&^C.AVSEEK_FORCE))
	if err != nil {
		return -1
	}
	return C.int64_t(at)
}
