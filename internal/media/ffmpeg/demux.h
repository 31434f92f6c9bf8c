#pragma once

#include "libav.h"

#include <libavcodec/bsf.h>
#include <libavformat/avformat.h>

typedef struct {
	AVFormatContext *file;
	AVStream *stream;     // the one being read
	AVBSFContext *filter; // to Annex B, or NULL
	AVPacket *packet;
} demuxer;

int demuxer_open(demuxer *d, const char *url);
int demuxer_select(demuxer *d, int index);
int demuxer_read(demuxer *d);
int demuxer_seek(demuxer *d, int64_t timestamp);
void demuxer_close(demuxer *d);
