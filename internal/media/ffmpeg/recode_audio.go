package ffmpeg

/*
#include "libav.h"

IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_free, AVFrame **)
IMPORT(int, av_frame_get_buffer, AVFrame *, int)
IMPORT(int, av_frame_make_writable, AVFrame *)
IMPORT(void, av_channel_layout_default, AVChannelLayout *, int)
IMPORT(int, av_sample_fmt_is_planar, enum AVSampleFormat)
IMPORT(enum AVSampleFormat, av_get_packed_sample_fmt, enum AVSampleFormat)

// Appends n samples of any format to a planar float frame.
static void append_samples(AVFrame *out, const AVFrame *in, int from, int n) {
	int channels = out->ch_layout.nb_channels, planar = av_sample_fmt_is_planar(in->format);
	enum AVSampleFormat format = av_get_packed_sample_fmt(in->format);
	for (int c = 0; c < channels; c++) {
		const void *plane = in->extended_data[planar ? c : 0];
		float *to = (float *)out->extended_data[c] + out->nb_samples;
		for (int i = 0; i < n; i++) {
			int at = planar ? from + i : (from + i) * channels + c;
			to[i] = format == AV_SAMPLE_FMT_U8    ? (((const uint8_t *)plane)[at] - 128) * 0x1p-7f
				: format == AV_SAMPLE_FMT_S16 ? ((const int16_t *)plane)[at] * 0x1p-15f
				: format == AV_SAMPLE_FMT_S32 ? ((const int32_t *)plane)[at] * 0x1p-31f
				: format == AV_SAMPLE_FMT_S64 ? ((const int64_t *)plane)[at] * 0x1p-63f
				: format == AV_SAMPLE_FMT_FLT ? ((const float *)plane)[at]
							      : ((const double *)plane)[at];
		}
	}
	out->nb_samples += n;
}

static void free_gathered(AVFrame *frame) { av_frame_free(&frame); }
*/
import "C"

import (
	"errors"
	"io"
	"math"
	"time"
	"unsafe"
)

const aacBitsPerChannel = 80_000

// AudioRecoder encodes a file's sound as AAC, for codecs that RTP does not carry.
type AudioRecoder struct {
	decoder  *fileDecoder
	encoder  *encoding
	gathered *avFrame // the encoder's next frame

	used, left C.int // samples of the decoder's frame
	position   int64 // of the next sample, in the file's time
	started    bool
}

// NewAudioRecoder keeps the stream's rate and channels. The caller closes source.
func NewAudioRecoder(source *Demuxer) (*AudioRecoder, error) {
	decoder, err := openFileDecoder(source)
	if err != nil {
		return nil, err
	}
	r := &AudioRecoder{decoder: decoder}
	if err := r.open(source.c.stream.codecpar); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *AudioRecoder) open(format *C.AVCodecParameters) (err error) {
	channels := format.ch_layout.nb_channels
	r.encoder, err = openEncoding("aac", "aac_coder=twoloop", func(c *C.AVCodecContext) {
		c.sample_fmt, c.sample_rate, c.time_base = C.AV_SAMPLE_FMT_FLTP, format.sample_rate, C.AVRational{1, format.sample_rate}
		c.bit_rate = C.int64_t(channels * min(aacBitsPerChannel, 3*format.sample_rate))
		C.av_channel_layout_default(&c.ch_layout, channels)
	})
	if err != nil {
		return err
	}
	if r.gathered = C.av_frame_alloc(); r.gathered == nil {
		return errNoMemory
	}
	c := r.encoder.context
	r.gathered.format, r.gathered.nb_samples, r.gathered.ch_layout = C.int(c.sample_fmt), c.frame_size, c.ch_layout
	return demuxError(C.av_frame_get_buffer(r.gathered, 0))
}

// Config returns the AudioSpecificConfig.
func (r *AudioRecoder) Config() []byte {
	return C.GoBytes(unsafe.Pointer(r.encoder.context.extradata), r.encoder.context.extradata_size)
}

// Read fills in the next frame, or returns io.EOF.
func (r *AudioRecoder) Read(packet *FilePacket) error {
	for {
		data, err := r.encoder.receive()
		if data != nil {
			at := r.duration(int64(r.encoder.packet.pts))
			*packet = FilePacket{data, at, at, r.duration(int64(r.encoder.context.frame_size)), true}
			return nil
		}
		if err == nil {
			err = r.encodeNext()
		}
		if err != nil {
			return err
		}
	}
}

func (r *AudioRecoder) duration(samples int64) time.Duration {
	return time.Duration(float64(samples) / float64(r.encoder.context.sample_rate) * float64(time.Second))
}

func (r *AudioRecoder) encodeNext() error {
	out, size := r.gathered, r.encoder.context.frame_size
	out.nb_samples = size
	if err := demuxError(C.av_frame_make_writable(out)); err != nil {
		return err
	}
	for out.nb_samples = 0; out.nb_samples < size; {
		if err := r.decode(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if out.nb_samples == 0 {
			out.pts = C.int64_t(r.position)
		}
		n := min(r.left, size-out.nb_samples)
		C.append_samples(out, r.decoder.frame, r.used, n)
		r.used, r.left, r.position = r.used+n, r.left-n, r.position+int64(n)
	}
	if out.nb_samples == 0 {
		out = nil
	}
	return r.encoder.send(out)
}

// decode gets more samples if none are left, and follows a jump in their time.
func (r *AudioRecoder) decode() error {
	if r.left > 0 {
		return nil
	}
	at, err := r.decoder.next()
	if err != nil {
		return err
	}
	frame, c := r.decoder.frame, r.encoder.context
	if frame.sample_rate != c.sample_rate || frame.ch_layout.nb_channels != c.ch_layout.nb_channels {
		return errors.New("the sound changes its rate or channels")
	}
	if at != NoTime && (!r.started || (at-r.duration(r.position)).Abs() > 50*time.Millisecond) {
		r.position = int64(math.Round(at.Seconds() * float64(c.sample_rate)))
	}
	r.used, r.left, r.started = 0, frame.nb_samples, true
	return nil
}

// Close frees the decoder and the encoder.
func (r *AudioRecoder) Close() {
	if r.encoder != nil {
		r.encoder.close()
	}
	C.free_gathered(r.gathered)
	r.decoder.close()
}
