package ffmpeg

/*
#include "demux.h"

IMPORT(const AVCodec *, avcodec_find_decoder, enum AVCodecID)

#if LIBAVCODEC_VERSION_INT < AV_VERSION_INT(60, 30, 100)
IMPORT(uint8_t *, av_stream_get_side_data, const AVStream *, enum AVPacketSideDataType, size_t *)

static const int32_t *display_matrix(const AVStream *stream) {
	return (const int32_t *)av_stream_get_side_data(stream, AV_PKT_DATA_DISPLAYMATRIX, NULL);
}
#else
static const int32_t *display_matrix(const AVStream *stream) {
	for (int i = 0; i < stream->codecpar->nb_coded_side_data; i++)
		if (stream->codecpar->coded_side_data[i].type == AV_PKT_DATA_DISPLAYMATRIX)
			return (const int32_t *)stream->codecpar->coded_side_data[i].data;
	return NULL;
}
#endif
*/
import "C"

import (
	"fmt"
	"math"
	"strconv"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// pictureFormat is a media.Track's Container: what some decoders cannot read from the stream itself.
type pictureFormat struct {
	width, height, bitsPerPixel, pixelFormat C.int
	tag                                      C.uint
	aspect                                   C.AVRational
	matrix                                   C.enum_AVColorSpace
	colourRange                              C.enum_AVColorRange
	header                                   []byte
}

// readableTrack describes a stream, and says why it cannot be read if that is plain already.
func readableTrack(stream *C.AVStream) *media.Track {
	track, format := describeStream(stream), stream.codecpar
	track.ClockRate = media.UnitClockRate
	if stream.id > 0 {
		track.Params = map[string]string{"id": strconv.Itoa(int(stream.id))}
	}
	switch {
	case track.Kind == media.Other:
		track.Skipped = fmt.Sprintf("%s is neither sound nor moving picture", track.Codec)
	case format.codec_id == C.AV_CODEC_ID_NONE:
		track.Skipped = fmt.Sprintf("this FFmpeg does not know the codec %q; convert the track", C.GoBytes(unsafe.Pointer(&format.codec_tag), 4))
	case C.avcodec_find_decoder(format.codec_id) == nil:
		track.Skipped = fmt.Sprintf("this FFmpeg has no decoder for %s; convert the track", track.Codec)
	case track.SampleRate > 0 && track.Channels > 0 && !playable(track.SampleRate, track.Channels):
		track.Skipped = fmt.Sprintf("%s has %d channels at %d Hz, and the limits are %d channels and %d to %d Hz; convert the track",
			track.Codec, track.Channels, track.SampleRate, media.MaxChannels, media.MinSampleRate, media.MaxSampleRate)
	}
	return &track
}

// describePicture completes the track of the stream that a demuxer has selected.
func describePicture(track *media.Track, d *C.demuxer) {
	format := d.stream.codecpar
	if d.filter != nil {
		format = d.filter.par_out
	}
	container := pictureFormat{
		format.width, format.height, format.bits_per_coded_sample, format.format, format.codec_tag, d.stream.sample_aspect_ratio,
		format.color_space, format.color_range, C.GoBytes(unsafe.Pointer(format.extradata), format.extradata_size),
	}
	track.Config, track.Container, track.Orientation = container.header, container, orientationOf(C.display_matrix(d.stream))
}

// PictureTooLarge returns an error if a track's pictures are known to pass the player's limits.
func PictureTooLarge(track *media.Track) error {
	f, _ := track.Container.(pictureFormat)
	if max(f.width, f.height) <= media.MaxPictureSide && f.width*f.height <= media.MaxPixels {
		return nil
	}
	return fmt.Errorf("its %s pictures are %dx%d, and the limit is %d pixels a side or %d in all; scale it down",
		track.Codec, f.width, f.height, media.MaxPictureSide, media.MaxPixels)
}

// orientationOf turns a display matrix, which may be nil, into the nearest EXIF orientation.
func orientationOf(matrix *C.int32_t) int {
	if matrix == nil {
		return 0
	}
	// A pixel at x, y is shown at ax+cy, bx+dy.
	m := unsafe.Slice(matrix, 9)
	a, b, c, d := float64(m[0]), float64(m[1]), float64(m[3]), float64(m[4])
	if math.Abs(a) >= math.Abs(b) {
		return map[[2]bool]int{{true, false}: 2, {true, true}: 3, {false, true}: 4}[[2]bool{a < 0, d < 0}]
	}
	return map[[2]bool]int{{false, false}: 5, {false, true}: 6, {true, true}: 7, {true, false}: 8}[[2]bool{b < 0, c < 0}]
}
