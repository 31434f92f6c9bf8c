package ffmpeg

/*
#include "demux.h"
#include <libavutil/intreadwrite.h>

IMPORT(const AVCodec *, avcodec_find_decoder, enum AVCodecID)
IMPORT(int, avcodec_parameters_to_context, AVCodecContext *, const AVCodecParameters *)
IMPORT(int, avcodec_send_packet, AVCodecContext *, const AVPacket *)
IMPORT(void, avcodec_flush_buffers, AVCodecContext *)
IMPORT(AVDictionaryEntry *, av_dict_get, const AVDictionary *, const char *, const AVDictionaryEntry *, int)
IMPORT(uint8_t *, av_packet_get_side_data, const AVPacket *, enum AVPacketSideDataType, size_t *)

static void discard_fewer(AVPacket *packet, uint32_t samples) {
	uint8_t *skip = av_packet_get_side_data(packet, AV_PKT_DATA_SKIP_SAMPLES, NULL);
	if (skip)
		AV_WL32(skip + 4, AV_RL32(skip + 4) - FFMIN(samples, AV_RL32(skip + 4)));
}

IMPORT(int, avformat_open_input, AVFormatContext **, const char *, const AVInputFormat *, AVDictionary **)
IMPORT(void, avformat_close_input, AVFormatContext **)
IMPORT(const AVIndexEntry *, avformat_index_get_entry, AVStream *, int)
IMPORT(int, av_dict_set, AVDictionary **, const char *, const char *, int)
IMPORT(void, av_dict_free, AVDictionary **)

// Returns where a local MP4's track ends by its own header, which counts samples. The edit list may count only milliseconds.
static int64_t unedited_end(const AVFormatContext *file, AVStream *stream) {
	const AVIndexEntry *first = avformat_index_get_entry(stream, 0);
	AVFormatContext *plain = NULL;
	AVDictionary *options = NULL;
	int64_t end = 0;
	av_dict_set(&options, "ignore_editlist", "1", 0);
	if (first && !strncmp(file->url, "file:", 5) && avformat_open_input(&plain, file->url, file->iformat, &options) >= 0 && stream->index < (int)plain->nb_streams)
		end = first->timestamp + plain->streams[stream->index]->duration;
	avformat_close_input(&plain);
	av_dict_free(&options);
	return end;
}

static const char *itunes_padding(const AVFormatContext *file) {
	const AVDictionaryEntry *entry = av_dict_get(file->metadata, "iTunSMPB", NULL, 0);
	return entry ? entry->value : "";
}
*/
import "C"

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// soundReader decodes a container's sound. libavcodec drops the padding that the
// container marks, but for that at the end of an MP4.
type soundReader struct {
	*decoding
	stream  *C.AVStream
	track   *media.Track
	samples []float32

	isMP4  bool
	length time.Duration // without padding, where that is known to the sample

	// In Ogg Vorbis of one page, libavformat counts the first packet, which
	// gives no sound, and so takes that many samples too many for padding.
	opensOggVorbis bool
	miscounted     C.uint32_t

	counted int64 // sample frames
}

func newSoundReader(file *C.AVFormatContext, index int, track *media.Track) (*soundReader, error) {
	stream := unsafe.Slice(file.streams, file.nb_streams)[index]
	d, err := openDecoding(C.avcodec_find_decoder(stream.codecpar.codec_id), nil, func(context *C.AVCodecContext) {
		C.avcodec_parameters_to_context(context, stream.codecpar) // a failure shows on opening
		context.pkt_timebase = stream.time_base
	})
	if err != nil {
		return nil, err
	}
	s := &soundReader{decoding: d, stream: stream, track: track}
	s.isMP4 = strings.Contains(C.GoString(file.iformat.name), "mp4") && stream.nb_frames > 0
	s.opensOggVorbis = C.GoString(file.iformat.name) == "ogg" && stream.codecpar.codec_id == C.AV_CODEC_ID_VORBIS
	var unused, samples C.int64_t
	if _, err := fmt.Sscanf(C.GoString(C.itunes_padding(file)), "%x %x %x %x", &unused, &unused, &unused, &samples); err == nil {
		s.length = durationOf(samples, stream.time_base)
	} else if edited := s.end(); edited > 0 && edited < time.Hour && stream.start_time == 0 {
		if exact := durationOf(C.unedited_end(file, stream), stream.time_base); (exact - edited).Abs() <= time.Millisecond {
			s.length = exact
		}
	}
	return s, nil
}

// feed takes a packet, or nil at the end. One that is damaged leaves a gap.
func (s *soundReader) feed(packet *C.AVPacket) {
	if packet != nil && s.opensOggVorbis && packet.pts == 0 {
		s.miscounted = C.uint32_t(packet.duration)
	}
	if s.opensOggVorbis = false; packet != nil && s.miscounted > 0 {
		C.discard_fewer(packet, s.miscounted)
	}
	C.avcodec_send_packet(s.context, packet)
}

func (s *soundReader) flush() { C.avcodec_flush_buffers(s.context) }

// next fills in a packet of samples, if the decoder has any.
func (s *soundReader) next(packet *Packet) bool {
	for s.receive() == done {
		// An MPEG audio frame states the rate of the frame before it.
		rate, channels, frames := int(s.context.sample_rate), int(s.frame.ch_layout.nb_channels), int(s.frame.nb_samples)
		if !playable(rate, channels) || frames == 0 {
			continue
		}
		if !s.track.Decoded || rate != s.track.SampleRate || channels != s.track.Channels {
			s.track = &media.Track{Kind: media.Audio, Codec: s.track.Codec, Decoded: true, SampleRate: rate, Channels: channels, ClockRate: media.UnitClockRate}
		}
		s.samples = slices.Grow(s.samples[:0], frames*channels)[:frames*channels]
		interleave(s.samples, s.frame)
		at := durationOf(s.frame.pts, s.stream.time_base)
		if end := s.end(); at != NoTime && end > 0 {
			frames = min(frames, int(math.Round((end-at).Seconds()*float64(rate))))
		}
		if frames > 0 {
			// Lengths taken from a running count add up with no error of rounding.
			before, period := s.counted%int64(rate), C.AVRational{1, C.int(rate)}
			s.counted = before + int64(frames)
			length := durationOf(C.int64_t(s.counted), period) - durationOf(C.int64_t(before), period)
			*packet = Packet{FilePacket: FilePacket{bytesOf(s.samples[:frames*channels]), at, at, length, true}, Track: s.track}
			return true
		}
	}
	return false
}

// end returns where an MP4's sound stops, and otherwise zero.
func (s *soundReader) end() time.Duration {
	start := max(durationOf(s.stream.start_time, s.stream.time_base), 0)
	switch {
	case !s.isMP4 || s.stream.duration <= 0:
		return 0
	case s.length > 0:
		return start + s.length
	}
	return start + durationOf(s.stream.duration, s.stream.time_base)
}
