#include "demux.h"

IMPORT(int, avformat_open_input, AVFormatContext **, const char *, const AVInputFormat *, AVDictionary **)
IMPORT(int, avformat_find_stream_info, AVFormatContext *, AVDictionary **)
IMPORT(void, avformat_close_input, AVFormatContext **)
IMPORT(int, av_read_frame, AVFormatContext *, AVPacket *)
IMPORT(int, av_seek_frame, AVFormatContext *, int, int64_t, int)
IMPORT(int, av_dict_set, AVDictionary **, const char *, const char *, int)
IMPORT(void, av_dict_free, AVDictionary **)
IMPORT(const AVBitStreamFilter *, av_bsf_get_by_name, const char *)
IMPORT(int, av_bsf_alloc, const AVBitStreamFilter *, AVBSFContext **)
IMPORT(int, av_bsf_init, AVBSFContext *)
IMPORT(int, av_bsf_send_packet, AVBSFContext *, AVPacket *)
IMPORT(int, av_bsf_receive_packet, AVBSFContext *, AVPacket *)
IMPORT(void, av_bsf_free, AVBSFContext **)
IMPORT(int, avcodec_parameters_copy, AVCodecParameters *, const AVCodecParameters *)
IMPORT0(AVPacket *, av_packet_alloc)
IMPORT(void, av_packet_unref, AVPacket *)
IMPORT(void, av_packet_free, AVPacket **)
IMPORT0(AVFormatContext *, avformat_alloc_context)
IMPORT(const AVInputFormat *, av_find_input_format, const char *)
IMPORT(AVDictionaryEntry *, av_dict_get, const AVDictionary *, const char *, const AVDictionaryEntry *, int)
IMPORT(int, av_dict_set_int, AVDictionary **, const char *, int64_t, int)
IMPORT(void *, av_malloc, size_t)
IMPORT(void, av_free, void *)
IMPORT(int, avio_open2, AVIOContext **, const char *, int, const AVIOInterruptCB *, AVDictionary **)
IMPORT(int, avio_closep, AVIOContext **)
IMPORT(void, avio_context_free, AVIOContext **)

#if LIBAVFORMAT_VERSION_MAJOR < 61
typedef int byte_writer(void *, uint8_t *, int);
#else
typedef int byte_writer(void *, const uint8_t *, int);
#endif
typedef int byte_reader(void *, uint8_t *, int);
typedef int64_t byte_seeker(void *, int64_t, int);
IMPORT(AVIOContext *, avio_alloc_context, unsigned char *, int, int, void *, byte_reader *, byte_writer *, byte_seeker *)

int readSource(uintptr_t source, uint8_t *buffer, int size);
int64_t seekSource(uintptr_t source, int64_t offset, int whence);

static int read_source(void *source, uint8_t *buffer, int size) { return readSource((uintptr_t)source, buffer, size); }
static int64_t seek_source(void *source, int64_t offset, int whence) { return seekSource((uintptr_t)source, offset, whence); }
static int is_stopped(void *d) { return __atomic_load_n(&((demuxer *)d)->stopped, __ATOMIC_RELAXED); }

void demuxer_read_from(demuxer *d, uintptr_t source, int seekable) {
	enum { BYTES = 32 << 10 };
	d->bytes = avio_alloc_context(av_malloc(BYTES), BYTES, 0, (void *)source, read_source, NULL, seekable ? seek_source : NULL);
}

int demuxer_open_bytes(demuxer *d, const char *url) {
	return avio_open2(&d->bytes, url, AVIO_FLAG_READ, &(AVIOInterruptCB){is_stopped, d}, &d->options);
}

static int find_formats(AVFormatContext *file) {
	unsigned count = file->nb_streams;
	AVDictionary *limits[count + 1];
	for (unsigned i = 0; i < count; i++) {
		limits[i] = NULL;
		av_dict_set_int(&limits[i], "max_pixels", MOST_PHOTO_PIXELS, 0);
	}
	int result = avformat_find_stream_info(file, limits);
	for (unsigned i = 0; i < count; i++)
		av_dict_free(&limits[i]);
	return result;
}

int demuxer_open(demuxer *d, const char *url) {
	if (!(d->packet = av_packet_alloc()) || !(d->file = avformat_alloc_context()))
		return AVERROR(ENOMEM);
	if (!d->options) {
		av_dict_set(&d->options, "protocol_whitelist", "file", 0); // a playlist must not reach the network
		av_dict_set(&d->options, "fflags", "+genpts", 0);
		av_dict_set(&d->options, "pattern_type", "none", 0); // a % in a picture's name is only that
	}
	d->file->pb = d->bytes;
	d->file->interrupt_callback = (AVIOInterruptCB){is_stopped, d};
	const AVDictionaryEntry *format = av_dict_get(d->options, "format", NULL, 0);
	int result = avformat_open_input(&d->file, url, format ? av_find_input_format(format->value) : NULL, &d->options);
	return result < 0 ? result : find_formats(d->file);
}

int demuxer_select(demuxer *d, int index, int second) {
	for (int i = 0; i < (int)d->file->nb_streams; i++)
		d->file->streams[i]->discard = i == index || i == second ? AVDISCARD_DEFAULT : AVDISCARD_ALL;
	d->second = second < 0 ? NULL : d->file->streams[second];
	if (index < 0)
		return 0;
	d->stream = d->file->streams[index];
	enum AVCodecID id = d->stream->codecpar->codec_id;
	if (id != AV_CODEC_ID_H264 && id != AV_CODEC_ID_HEVC)
		return 0;
	const AVBitStreamFilter *filter = av_bsf_get_by_name(id == AV_CODEC_ID_H264 ? "h264_mp4toannexb" : "hevc_mp4toannexb");
	int result = filter ? av_bsf_alloc(filter, &d->filter) : AVERROR_BSF_NOT_FOUND;
	if (result >= 0)
		result = avcodec_parameters_copy(d->filter->par_in, d->stream->codecpar);
	return result < 0 ? result : av_bsf_init(d->filter);
}

// A packet that the filter refuses is left out.
int demuxer_read(demuxer *d) {
	for (;;) {
		av_packet_unref(d->packet);
		int result = av_read_frame(d->file, d->packet);
		if (result == AVERROR(EAGAIN) && !is_stopped(d))
			continue; // it has passed over damage
		if (result < 0)
			return result == AVERROR_INVALIDDATA ? AVERROR_EOF : result; // a file cut short
		const AVStream *from = d->file->streams[d->packet->stream_index];
		if (d->packet->size == 0 || (from != d->stream && from != d->second))
			continue;
		if (from == d->second || !d->filter || (av_bsf_send_packet(d->filter, d->packet) >= 0 && av_bsf_receive_packet(d->filter, d->packet) >= 0))
			return 0;
	}
}

// Goes back to the start. Streams such as MPEG-TS are exact only by byte.
int demuxer_seek(demuxer *d, int64_t timestamp) {
	int flags = d->file->iformat->flags;
	if ((flags & AVFMT_TS_DISCONT) && !(flags & AVFMT_NO_BYTE_SEEK))
		return av_seek_frame(d->file, -1, 0, AVSEEK_FLAG_BYTE);
	return av_seek_frame(d->file, d->stream->index, timestamp, AVSEEK_FLAG_BACKWARD);
}

void demuxer_close(demuxer *d) {
	av_bsf_free(&d->filter);
	av_packet_free(&d->packet);
	avformat_close_input(&d->file);
	av_dict_free(&d->options);
	if (d->bytes && d->bytes->read_packet == read_source) {
		av_free(d->bytes->buffer);
		avio_context_free(&d->bytes);
	}
	avio_closep(&d->bytes);
}
