package ffmpeg

/*
#include "libav.h"

IMPORT(const AVCodec *, avcodec_find_decoder, enum AVCodecID)
IMPORT(const AVCodec *, avcodec_find_decoder_by_name, const char *)
IMPORT(const AVCodecDescriptor *, avcodec_descriptor_get_by_name, const char *)
IMPORT(AVCodecContext *, avcodec_alloc_context3, const AVCodec *)
IMPORT(int, avcodec_open2, AVCodecContext *, const AVCodec *, AVDictionary **)
IMPORT(void, avcodec_free_context, AVCodecContext **)
IMPORT(int, avcodec_send_packet, AVCodecContext *, const AVPacket *)
IMPORT(int, avcodec_receive_frame, AVCodecContext *, AVFrame *)
IMPORT0(AVPacket *, av_packet_alloc)
IMPORT(void, av_packet_free, AVPacket **)
IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_free, AVFrame **)
IMPORT(void *, av_mallocz, size_t)

static void set_extradata(AVCodecContext *context, const uint8_t *data, int size) {
	if (size > 0 && (context->extradata = av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE))) {
		memcpy(context->extradata, data, size);
		context->extradata_size = size;
	}
}

// libavcodec makes its own padded copy of a packet that has no buffer.
static int send_lent(AVCodecContext *context, AVPacket *packet, uint8_t *data, int size, int64_t pts) {
	packet->data = size ? data : NULL;
	packet->size = size;
	packet->pts = pts;
	int result = avcodec_send_packet(context, packet);
	packet->data = NULL;
	return result;
}

static void free_decoding(AVCodecContext *context, AVPacket *packet, AVFrame *frame) {
	avcodec_free_context(&context);
	av_packet_free(&packet);
	av_frame_free(&frame);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// ErrDamaged says that a unit could not be decoded. Later ones may be.
var ErrDamaged = errors.New("the decoder cannot read this unit")

var errNoMemory = errors.New("out of memory")

var codecIDs = map[media.Codec]C.enum_AVCodecID{
	media.H264:      C.AV_CODEC_ID_H264,
	media.H265:      C.AV_CODEC_ID_HEVC,
	media.MPEGVideo: C.AV_CODEC_ID_MPEG2VIDEO,
	media.MPEG4:     C.AV_CODEC_ID_MPEG4,
	media.H263:      C.AV_CODEC_ID_H263,
	media.H261:      C.AV_CODEC_ID_H261,
	media.MJPEG:     C.AV_CODEC_ID_MJPEG,
	media.VP8:       C.AV_CODEC_ID_VP8,
	media.AAC:       C.AV_CODEC_ID_AAC,
	media.AACLATM:   C.AV_CODEC_ID_AAC_LATM,
	media.MPEGAudio: C.AV_CODEC_ID_MP3, // its decoder reads all three layers
	media.AC3:       C.AV_CODEC_ID_AC3,
	media.EAC3:      C.AV_CODEC_ID_EAC3,
	media.Opus:      C.AV_CODEC_ID_OPUS,
	media.G722:      C.AV_CODEC_ID_ADPCM_G722,
	media.G726:      C.AV_CODEC_ID_ADPCM_G726,
	media.G726LE:    C.AV_CODEC_ID_ADPCM_G726LE,
	media.S302M:     C.AV_CODEC_ID_S302M,
	media.AMRNB:     C.AV_CODEC_ID_AMR_NB,
	media.AMRWB:     C.AV_CODEC_ID_AMR_WB,
}

// findDecoder returns the codec's decoder of that name, or its usual one for "".
func findDecoder(codec media.Codec, kind C.enum_AVMediaType, name string) (*C.AVCodec, error) {
	if err := load(libavcodec); err != nil {
		return nil, err
	}
	id, known := codecIDs[codec]
	if !known {
		cName := C.CString(string(codec))
		defer C.free(unsafe.Pointer(cName))
		descriptor := C.avcodec_descriptor_get_by_name(cName)
		if descriptor == nil {
			return nil, fmt.Errorf("no decoder for %q; have the sender use a supported codec", codec)
		}
		id = descriptor.id
	}
	decoder := C.avcodec_find_decoder(id)
	if name != "" {
		cName := C.CString(name)
		defer C.free(unsafe.Pointer(cName))
		decoder = C.avcodec_find_decoder_by_name(cName)
	}
	if decoder == nil || decoder.id != id || decoder._type != kind {
		return nil, fmt.Errorf("this libavcodec cannot decode the track as %s; install your distribution's full FFmpeg", codec)
	}
	return decoder, nil
}

// decoding is an open libavcodec decoder, with the frame that it last gave.
type decoding struct {
	context *C.AVCodecContext
	packet  *C.AVPacket
	frame   *C.AVFrame
}

func openDecoding(decoder *C.AVCodec, config []byte, configure func(*C.AVCodecContext)) (*decoding, error) {
	d := &decoding{C.avcodec_alloc_context3(decoder), C.av_packet_alloc(), C.av_frame_alloc()}
	if d.context == nil || d.packet == nil || d.frame == nil {
		d.close()
		return nil, errNoMemory
	}
	C.set_extradata(d.context, cBytes(config), C.int(len(config)))
	configure(d.context)
	if result := C.avcodec_open2(d.context, decoder, nil); result < 0 {
		d.close()
		return nil, fmt.Errorf("cannot start the %s decoder: %w; check the stream's format parameters", C.GoString(decoder.name), avError(result))
	}
	return d, nil
}

// status is the outcome of a call to a decoder.
type status int

const (
	done     status = iota
	again           // it wants the other of send and receive first
	ended           // it is drained
	rejected        // the data is bad
	tooLarge        // the picture passes the limits
	stuck           // the call never returned
)

func statusOf(result C.int) status {
	switch {
	case result >= 0:
		return done
	case result == C.LIBAV_AGAIN:
		return again
	case result == C.LIBAV_EOF:
		return ended
	}
	return rejected
}

// send takes a unit. An empty one ends the stream.
func (d *decoding) send(data []byte, pts int64) status {
	return statusOf(C.send_lent(d.context, d.packet, cBytes(data), C.int(len(data)), C.int64_t(pts)))
}

// receive replaces d.frame with the next one.
func (d *decoding) receive() status { return statusOf(C.avcodec_receive_frame(d.context, d.frame)) }

func (d *decoding) close() {
	C.free_decoding(d.context, d.packet, d.frame)
	*d = decoding{}
}
