package ffmpeg

/*
#include "libav.h"

IMPORT(void, av_channel_layout_default, AVChannelLayout *, int)

#define INTERLEAVE(type, planar, zero, scale)                                               \
	for (int c = 0; c < channels; c++) {                                                \
		const type *in = (const type *)frame->extended_data[planar ? c : 0] + (planar ? 0 : c); \
		for (int i = 0; i < frame->nb_samples; i++)                                 \
			out[i * channels + c] = (in[planar ? i : i * channels] - zero) * scale; \
	}                                                                                   \
	return 1

static int interleave(const AVFrame *frame, float *out) {
	int channels = frame->ch_layout.nb_channels;
	switch (frame->format) {
	case AV_SAMPLE_FMT_FLT:  INTERLEAVE(float, 0, 0, 1);
	case AV_SAMPLE_FMT_FLTP: INTERLEAVE(float, 1, 0, 1);
	case AV_SAMPLE_FMT_DBL:  INTERLEAVE(double, 0, 0, 1);
	case AV_SAMPLE_FMT_DBLP: INTERLEAVE(double, 1, 0, 1);
	case AV_SAMPLE_FMT_U8:   INTERLEAVE(uint8_t, 0, 128, 0x1p-7f);
	case AV_SAMPLE_FMT_U8P:  INTERLEAVE(uint8_t, 1, 128, 0x1p-7f);
	case AV_SAMPLE_FMT_S16:  INTERLEAVE(int16_t, 0, 0, 0x1p-15f);
	case AV_SAMPLE_FMT_S16P: INTERLEAVE(int16_t, 1, 0, 0x1p-15f);
	case AV_SAMPLE_FMT_S32:  INTERLEAVE(int32_t, 0, 0, 0x1p-31f);
	case AV_SAMPLE_FMT_S32P: INTERLEAVE(int32_t, 1, 0, 0x1p-31f);
	case AV_SAMPLE_FMT_S64:  INTERLEAVE(int64_t, 0, 0, 0x1p-63f);
	case AV_SAMPLE_FMT_S64P: INTERLEAVE(int64_t, 1, 0, 0x1p-63f);
	}
	return 0;
}
*/
import "C"

import (
	"cmp"
	"fmt"
	"math"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
)

// maxUnitSamples bounds one unit's sound: 0.9 s of 5.1 at 48 kHz.
const maxUnitSamples = 1 << 18

// ErrSoundFormat says that the sound passes the player's limits.
var ErrSoundFormat = fmt.Errorf("the sound must have 1 to %d channels at %d to %d Hz; change the sender's format",
	media.MaxChannels, media.MinSampleRate, media.MaxSampleRate)

// Sound is a stretch of decoded audio. Surround channels are in WAV order.
type Sound struct {
	Samples        []float32 // interleaved; lent until the next Decode
	Rate, Channels int
}

// AudioDecoder decodes one track, for one goroutine.
type AudioDecoder struct {
	sound    Sound
	pcm      *pcmFormat // or else
	decoding *decoding
	amr      *amrFormat
}

// NewAudioDecoder opens a decoder. Linear PCM and G.711 need no library.
func NewAudioDecoder(track *media.Track) (*AudioDecoder, error) {
	d := &AudioDecoder{pcm: pcmFormats[track.Codec], amr: amrFormats[track.Codec]}
	d.sound = Sound{Rate: track.SampleRate, Channels: track.Channels}
	if track.Decoded {
		d.pcm = decodedFormat
	}
	switch {
	case d.pcm != nil:
		d.sound.Rate = cmp.Or(track.SampleRate, track.ClockRate)
	case d.amr != nil:
		d.sound.Rate = d.amr.rate
	case track.Codec == media.G722:
		d.sound.Rate = 16000
	case track.Codec == media.G726 || track.Codec == media.G726LE:
		d.sound.Rate = cmp.Or(track.SampleRate, 8000)
	case track.Codec == media.Opus:
		d.sound.Rate, d.sound.Channels = 48000, cmp.Or(track.Channels, 2)
	case !playable(d.sound.Rate, 1):
		d.sound.Rate = 48000 // the frames say what it is
	}
	d.sound.Channels = cmp.Or(d.sound.Channels, 1)
	if !playable(d.sound.Rate, d.sound.Channels) {
		return nil, ErrSoundFormat
	}
	if d.pcm == nil {
		if err := d.open(track); err != nil {
			return nil, err
		}
	}
	d.sound.Samples = realtime.Untouched[float32](maxUnitSamples)[:0]
	return d, nil
}

func playable(rate, channels int) bool {
	return rate >= media.MinSampleRate && rate <= media.MaxSampleRate && channels >= 1 && channels <= media.MaxChannels
}

func (d *AudioDecoder) open(track *media.Track) error {
	decoder, err := findDecoder(track.Codec, C.AVMEDIA_TYPE_AUDIO, "")
	if err != nil {
		return err
	}
	config := track.Config
	if track.Codec == media.Opus {
		if config, err = opusHeader(track, d.sound.Channels); err != nil {
			return err
		}
		// FFmpeg's own decoder holds back some samples of speech frames.
		if libopus, err := findDecoder(track.Codec, C.AVMEDIA_TYPE_AUDIO, "libopus"); err == nil {
			decoder = libopus
		}
	}
	d.decoding, err = openDecoding(decoder, config, func(context *C.AVCodecContext) {
		context.sample_rate = C.int(d.sound.Rate)
		context.bits_per_coded_sample = C.int(track.BitsPerSample)
		context.request_sample_fmt = C.AV_SAMPLE_FMT_FLT
		C.av_channel_layout_default(&context.ch_layout, C.int(d.sound.Channels))
	})
	return err
}

// Decode returns the sound of a unit, which may hold several frames. Of a unit
// that is damaged part of the way through, it returns the start.
func (d *AudioDecoder) Decode(data []byte) (Sound, error) {
	d.sound.Samples = d.sound.Samples[:0]
	var err error
	switch {
	case len(data) == 0 || len(data) > media.MaxFrameBytes:
		err = ErrDamaged
	case d.pcm != nil:
		err = d.decodePCM(data)
	case d.amr != nil:
		err = d.decodeAMR(data)
	default:
		err = d.decodeFrames(data)
	}
	if len(d.sound.Samples) > 0 {
		err = nil
	}
	return d.sound, err
}

// decodeFrames always empties the decoder, so that no unit's sound comes late.
func (d *AudioDecoder) decodeFrames(data []byte) (err error) {
	if d.decoding.send(data, 0) != done {
		err = ErrDamaged
	}
	for range len(data) + 1 {
		switch d.decoding.receive() {
		case done:
			if err == nil {
				err = d.appendFrame(d.decoding.frame)
			}
		case rejected:
			err = ErrDamaged
		default:
			return err
		}
	}
	return err
}

func (d *AudioDecoder) appendFrame(frame *C.AVFrame) error {
	// An MPEG audio frame states the rate of the frame before it.
	rate, channels := int(d.decoding.context.sample_rate), int(frame.ch_layout.nb_channels)
	if !playable(rate, channels) {
		return ErrSoundFormat
	}
	if rate != d.sound.Rate || channels != d.sound.Channels {
		if len(d.sound.Samples) > 0 {
			return ErrDamaged
		}
		d.sound.Rate, d.sound.Channels = rate, channels
	}
	out := d.extend(int(frame.nb_samples) * channels)
	if len(out) == 0 {
		return ErrDamaged
	}
	interleave(out, frame)
	return nil
}

// interleave fills out, which must not be empty, with all of a frame's samples.
func interleave(out []float32, frame *C.AVFrame) {
	if C.interleave(frame, (*C.float)(&out[0])) == 0 {
		clear(out)
	}
	// Damaged frames can decode to anything, and a NaN would stay in every filter after us.
	for i, sample := range out {
		if !(math.Abs(float64(sample)) <= 16) {
			out[i] = 0
		}
	}
}

// extend adds n samples to the sound and returns them, or nil if it is full.
func (d *AudioDecoder) extend(n int) []float32 {
	start := len(d.sound.Samples)
	if start+n > cap(d.sound.Samples) {
		return nil
	}
	d.sound.Samples = d.sound.Samples[:start+n]
	return d.sound.Samples[start:]
}

// Close frees the decoder.
func (d *AudioDecoder) Close() {
	if d.decoding != nil {
		d.decoding.close()
	}
}
