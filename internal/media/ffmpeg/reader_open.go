package ffmpeg

/*
#include "demux.h"

IMPORT(int, av_dict_set, AVDictionary **, const char *, const char *, int)
*/
import "C"

import (
	"context"
	"io"
	"runtime/cgo"
	"sync/atomic"
	"unsafe"
)

// Options are libavformat's, by name. "format" forces a demuxer.
type Options map[string]string

// remoteOptions bound the time and memory that finding a remote stream's format takes.
// Unless the caller allows a protocol, nothing that such a stream names can be opened.
var remoteOptions = Options{"protocol_whitelist": "none", "analyzeduration": "1000000", "fpsprobesize": "0", "max_streams": "64"}

// input is an open file, connection or Go reader, whose waits end with a context.
type input struct {
	c      *C.demuxer
	ctx    context.Context
	source *byteSource
	free   []func()
}

func newInput(ctx context.Context, options ...Options) (*input, error) {
	if err := load(libavcodec, libavformat); err != nil {
		return nil, err
	}
	in := &input{c: (*C.demuxer)(C.calloc(1, C.sizeof_demuxer)), ctx: ctx}
	for _, set := range options {
		for name, value := range set {
			C.av_dict_set(&in.c.options, in.cString(name), in.cString(value), 0)
		}
	}
	flag, flagged := (*int32)(&in.c.stopped), make(chan struct{})
	withdraw := context.AfterFunc(ctx, func() {
		atomic.StoreInt32(flag, 1)
		close(flagged)
	})
	in.free = append(in.free, func() {
		if !withdraw() {
			<-flagged
		}
	})
	return in, nil
}

// cString makes a string that lasts until close.
func (in *input) cString(text string) *C.char {
	c := C.CString(text)
	in.free = append(in.free, func() { C.free(unsafe.Pointer(c)) })
	return c
}

// explain turns a result into an error, and prefers what really ended the call.
func (in *input) explain(code C.int) error {
	switch {
	case in.ctx.Err() != nil:
		return context.Cause(in.ctx)
	case code < 0 && in.source != nil && in.source.err != nil:
		return in.source.err
	}
	return demuxError(code)
}

func (in *input) close() {
	C.demuxer_close(in.c)
	for _, free := range in.free {
		free()
	}
	C.free(unsafe.Pointer(in.c))
}

// OpenFile opens a local file.
func OpenFile(ctx context.Context, path string) (*Reader, error) {
	in, err := newInput(ctx)
	if err != nil {
		return nil, err
	}
	return newReader(in, "file:"+path)
}

// OpenURL opens a stream through FFmpeg's own protocols, which the options must allow.
func OpenURL(ctx context.Context, url string, options Options) (*Reader, error) {
	in, err := newInput(ctx, remoteOptions, options)
	if err != nil {
		return nil, err
	}
	return newReader(in, url)
}

// OpenStream opens bytes that come from afar. It seeks in them if they are an io.Seeker.
func OpenStream(ctx context.Context, bytes io.Reader, options Options) (*Reader, error) {
	in, err := newInput(ctx, remoteOptions, options)
	if err != nil {
		return nil, err
	}
	in.source = &byteSource{Reader: bytes}
	handle, seekable := cgo.NewHandle(in.source), C.int(0)
	if _, ok := bytes.(io.Seeker); ok {
		seekable = 1
	}
	in.free = append(in.free, handle.Delete)
	C.demuxer_read_from(in.c, C.uintptr_t(handle), seekable)
	return newReader(in, "")
}
