#pragma once

#include "libav.h"

#include <libavcodec/bsf.h>
#include <libavformat/avformat.h>

typedef struct {
	AVFormatContext *file;
	AVStream *stream;     // the one being read
	AVBSFContext *filter; // to Annex B, or NULL
	AVPacket *packet;
	AVStream *second; // also read, with no filter, or NULL

	// Set before demuxer_open, if at all.
	AVDictionary *options;
	AVIOContext *bytes; // read in place of the URL
	int stopped;        // ends any call that waits; any thread may set it
} demuxer;

// The most pixels that a photo may have. Finding a stream's format decodes a picture.
enum { MOST_PHOTO_PIXELS = 8192 * 8192 };

int demuxer_open(demuxer *d, const char *url);
int demuxer_open_bytes(demuxer *d, const char *url);
void demuxer_read_from(demuxer *d, uintptr_t source, int seekable);
// Either index may be -1.
int demuxer_select(demuxer *d, int index, int second);
int demuxer_read(demuxer *d);
int demuxer_seek(demuxer *d, int64_t timestamp);
void demuxer_close(demuxer *d);
