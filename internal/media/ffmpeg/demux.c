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

int demuxer_open(demuxer *d, const char *url) {
	if (!(d->packet = av_packet_alloc()))
		return AVERROR(ENOMEM);
	AVDictionary *options = NULL;
	av_dict_set(&options, "protocol_whitelist", "file", 0); // a playlist must not reach the network
	av_dict_set(&options, "fflags", "+genpts", 0);
	int result = avformat_open_input(&d->file, url, NULL, &options);
	av_dict_free(&options);
	return result < 0 ? result : avformat_find_stream_info(d->file, NULL);
}

int demuxer_select(demuxer *d, int index) {
	for (unsigned i = 0; i < d->file->nb_streams; i++)
		d->file->streams[i]->discard = (int)i == index ? AVDISCARD_DEFAULT : AVDISCARD_ALL;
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
		if (result < 0)
			return result == AVERROR_INVALIDDATA ? AVERROR_EOF : result; // a file cut short
		if (d->packet->stream_index != d->stream->index || d->packet->size == 0)
			continue;
		if (!d->filter || (av_bsf_send_packet(d->filter, d->packet) >= 0 && av_bsf_receive_packet(d->filter, d->packet) >= 0))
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
}
