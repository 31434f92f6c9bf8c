package ffmpeg

/*
#include "demux.h"
#include <libavutil/opt.h>

IMPORT(const AVCodec *, avcodec_find_decoder, enum AVCodecID)
IMPORT(const AVCodec *, avcodec_find_encoder_by_name, const char *)
IMPORT(int, avcodec_parameters_to_context, AVCodecContext *, const AVCodecParameters *)
IMPORT(AVCodecContext *, avcodec_alloc_context3, const AVCodec *)
IMPORT(int, avcodec_open2, AVCodecContext *, const AVCodec *, AVDictionary **)
IMPORT(int, avcodec_send_packet, AVCodecContext *, const AVPacket *)
IMPORT(int, avcodec_send_frame, AVCodecContext *, const AVFrame *)
IMPORT(int, avcodec_receive_packet, AVCodecContext *, AVPacket *)
IMPORT(void, avcodec_free_context, AVCodecContext **)
IMPORT0(AVPacket *, av_packet_alloc)
IMPORT(void, av_packet_free, AVPacket **)
IMPORT(int, av_set_options_string, void *, const char *, const char *, const char *)

static int set_options(AVCodecContext *context, const char *options) {
	return av_set_options_string(context->priv_data, options, "=", ",");
}

static void free_encoding(AVCodecContext *context, AVPacket *packet) {
	avcodec_free_context(&context);
	av_packet_free(&packet);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"io"
	"time"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// Progress returns the share of the file that has been read.
func (d *Demuxer) Progress(fileBytes int64) float64 {
	if d.c.file.pb == nil || fileBytes <= 0 {
		return 0
	}
	return min(float64(d.c.file.pb.pos)/float64(fileBytes), 1)
}

// DeclaredLength returns the length that the file's header gives, or zero.
func (d *Demuxer) DeclaredLength() time.Duration {
	if d.c.file.duration_estimation_method != C.AVFMT_DURATION_FROM_STREAM {
		return 0
	}
	return time.Duration(max(d.c.file.duration, 0)) * time.Microsecond
}

// fileDecoder decodes a demuxer's stream in any codec that FFmpeg has, from its first keyframe.
type fileDecoder struct {
	*decoding
	source         *Demuxer
	keyed, started bool
}

func openFileDecoder(source *Demuxer) (*fileDecoder, error) {
	format := source.c.stream.codecpar
	if source.c.filter != nil {
		format = source.c.filter.par_out
	}
	decoder := C.avcodec_find_decoder(format.codec_id)
	if decoder == nil {
		return nil, errors.New("this libavcodec cannot decode it")
	}
	d, err := openDecoding(decoder, nil, func(context *C.AVCodecContext) {
		C.avcodec_parameters_to_context(context, format) // a failure shows on opening
		context.pkt_timebase, context.max_pixels = source.c.stream.time_base, 2*media.MaxPixels
		context.thread_count = 1 // threads lose the marks of damage
	})
	return &fileDecoder{decoding: d, source: source}, err
}

// next decodes a frame and returns its time, which may be NoTime. It returns
// io.EOF at the end and ErrDamaged at any damage after the first good frame.
func (d *fileDecoder) next() (time.Duration, error) {
	for {
		result := d.receive()
		if result == again {
			var err error
			if result, err = d.feed(); err != nil {
				return 0, err
			} else if result != rejected {
				continue
			}
		}
		switch {
		case result == ended:
			return 0, io.EOF
		case result == done && d.frame.decode_error_flags == 0 && d.frame.flags&C.AV_FRAME_FLAG_CORRUPT == 0:
			d.started = true
			return d.source.duration(d.frame.best_effort_timestamp), nil
		case d.started || result == done:
			return 0, ErrDamaged
		}
	}
}

func (d *fileDecoder) feed() (status, error) {
	packet := d.source.c.packet
	if !d.source.held {
		if err := demuxError(C.demuxer_read(d.source.c)); errors.Is(err, io.EOF) {
			return statusOf(C.avcodec_send_packet(d.context, nil)), nil
		} else if err != nil {
			return rejected, err
		}
	}
	d.source.held = false
	if d.keyed = d.keyed || packet.flags&C.AV_PKT_FLAG_KEY != 0; !d.keyed {
		return done, nil
	}
	return statusOf(C.avcodec_send_packet(d.context, packet)), nil
}

// encoding is an open libavcodec encoder, with the packet that it last gave.
type encoding struct {
	context *C.AVCodecContext
	packet  *C.AVPacket
}

// openEncoding takes the encoder's own options as name=value,name=value.
func openEncoding(name, options string, configure func(*C.AVCodecContext)) (*encoding, error) {
	cName, cOptions := C.CString(name), C.CString(options)
	defer C.free(unsafe.Pointer(cName))
	defer C.free(unsafe.Pointer(cOptions))
	encoder := C.avcodec_find_encoder_by_name(cName)
	if encoder == nil {
		return nil, fmt.Errorf("this libavcodec has no %s encoder; install your distribution's full FFmpeg", name)
	}
	e := &encoding{C.avcodec_alloc_context3(encoder), C.av_packet_alloc()}
	if e.context == nil || e.packet == nil {
		e.close()
		return nil, errNoMemory
	}
	configure(e.context)
	result := C.set_options(e.context, cOptions)
	if result >= 0 {
		result = C.avcodec_open2(e.context, encoder, nil)
	}
	if result < 0 {
		e.close()
		return nil, fmt.Errorf("the %s encoder does not take its format (%w)", name, avError(result))
	}
	return e, nil
}

// send takes a frame. Nil ends the stream.
func (e *encoding) send(frame *avFrame) error {
	return demuxError(C.avcodec_send_frame(e.context, frame))
}

// receive lends the next packet's data. It is nil if the encoder wants a frame first.
func (e *encoding) receive() ([]byte, error) {
	result := C.avcodec_receive_packet(e.context, e.packet)
	if result == C.LIBAV_AGAIN {
		return nil, nil
	} else if result < 0 {
		return nil, demuxError(result)
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(e.packet.data)), e.packet.size), nil
}

func (e *encoding) close() { C.free_encoding(e.context, e.packet) }
