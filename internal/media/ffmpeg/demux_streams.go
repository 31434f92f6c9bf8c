package ffmpeg

/*
#include "demux.h"

IMPORT(const char *, avcodec_get_name, enum AVCodecID)
IMPORT(AVDictionaryEntry *, av_dict_get, const AVDictionary *, const char *, const AVDictionaryEntry *, int)

static const char *stream_language(const AVStream *stream) {
	const AVDictionaryEntry *entry = av_dict_get(stream->metadata, "language", NULL, 0);
	return entry ? entry->value : "";
}
*/
import "C"

import (
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// fileCodecs names what a file may hold besides codecIDs.
var fileCodecs = map[C.enum_AVCodecID]media.Codec{
	C.AV_CODEC_ID_MPEG1VIDEO: media.MPEGVideo,
	C.AV_CODEC_ID_H263P:      media.H263,
	C.AV_CODEC_ID_MP1:        media.MPEGAudio,
	C.AV_CODEC_ID_MP2:        media.MPEGAudio,
	C.AV_CODEC_ID_PCM_ALAW:   media.PCMA,
	C.AV_CODEC_ID_PCM_MULAW:  media.PCMU,
	C.AV_CODEC_ID_PCM_U8:     media.L8,
	C.AV_CODEC_ID_PCM_S16BE:  media.L16,
	C.AV_CODEC_ID_PCM_S16LE:  media.L16,
	C.AV_CODEC_ID_PCM_S24BE:  media.L24,
	C.AV_CODEC_ID_PCM_S24LE:  media.L24,
}

// littleEndian gives the sample size of the PCM whose bytes Read reverses.
var littleEndian = map[C.enum_AVCodecID]int{C.AV_CODEC_ID_PCM_S16LE: 2, C.AV_CODEC_ID_PCM_S24LE: 3}

// FileTracks lists a media file's streams. One with no name among media's
// codecs gets FFmpeg's. Config is left to Demuxer.
func FileTracks(path string) ([]media.Track, error) {
	var d Demuxer
	defer d.Close()
	if err := d.open(path); err != nil {
		return nil, err
	}
	var tracks []media.Track
	for _, stream := range unsafe.Slice(d.c.file.streams, d.c.file.nb_streams) {
		tracks = append(tracks, describeStream(stream))
	}
	return tracks, nil
}

func describeStream(stream *C.AVStream) media.Track {
	format := stream.codecpar
	track := media.Track{Kind: media.Other, Codec: media.Codec(C.GoString(C.avcodec_get_name(format.codec_id)))}
	if codec, known := fileCodecs[format.codec_id]; known {
		track.Codec = codec
	}
	for codec, id := range codecIDs {
		if id == format.codec_id {
			track.Codec = codec
		}
	}
	switch {
	case format.codec_type == C.AVMEDIA_TYPE_AUDIO:
		track.Kind, track.SampleRate, track.Channels = media.Audio, int(format.sample_rate), int(format.ch_layout.nb_channels)
	case format.codec_type == C.AVMEDIA_TYPE_VIDEO && stream.disposition&C.AV_DISPOSITION_ATTACHED_PIC == 0:
		track.Kind = media.Video
	}
	if language := C.GoString(C.stream_language(stream)); language != "" && language != "und" {
		track.Attributes = map[string]string{"lang": language}
	}
	return track
}
