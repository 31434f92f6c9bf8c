// A libavcodec that behaves like Raspberry Pi's (jc-kynesim/rpi-ffmpeg), over the system's own.
//
// h264_v4l2m2m follows libavcodec/v4l2_m2m_dec.c and v4l2_buffers.c: it is asynchronous, says
// EAGAIN after each picture, can flush, gives DRM_PRIME frames if get_format asks for them, and
// does not open while a closed decoder's frames are held. The drm hwaccel on hevc follows
// v4l2_request_hevc.c: it needs a DRM device context, and takes only 4:2:0.
// Buffers are linear YUV420 in udmabuf memory, or in a memfd where there is no /dev/udmabuf.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <libavcodec/avcodec.h>
#include <libavutil/hwcontext.h>
#include <libavutil/hwcontext_drm.h>
#include <libavutil/imgutils.h>
#include <linux/udmabuf.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(dlopen(SYSTEM_AVCODEC, RTLD_LAZY), #name))

enum { START_BACKLOG = 8, CAPTURE_BUFFERS = 20 };

typedef struct {
	int v4l2, started, gave_one, draining, count;
	AVFrame *queue[CAPTURE_BUFFERS];
	AVBufferRef *device;
	enum AVPixelFormat (*get_format)(AVCodecContext *, const enum AVPixelFormat *);
} decoder;

static const AVCodec v4l2m2m = {.name = "h264_v4l2m2m", .type = AVMEDIA_TYPE_VIDEO, .id = AV_CODEC_ID_H264};
static atomic_int frames_held;
static struct { AVCodecContext *_Atomic context; decoder state; } open_decoders[16];

static decoder *find(AVCodecContext *context, int claim) {
	for (int i = 0; i < 16; i++) {
		AVCodecContext *none = NULL;
		if (claim ? atomic_compare_exchange_strong(&open_decoders[i].context, &none, context) : open_decoders[i].context == context)
			return &open_decoders[i].state;
	}
	return NULL;
}

const AVCodec *avcodec_find_decoder_by_name(const char *name) {
	return strcmp(name, v4l2m2m.name) ? REAL(avcodec_find_decoder_by_name)(name) : &v4l2m2m;
}

const AVCodecHWConfig *avcodec_get_hw_config(const AVCodec *codec, int index) {
	static const AVCodecHWConfig drm = {.pix_fmt = AV_PIX_FMT_DRM_PRIME, .device_type = AV_HWDEVICE_TYPE_DRM};
	return index == 0 && (codec == &v4l2m2m || codec->id == AV_CODEC_ID_HEVC) ? &drm : NULL;
}

AVCodecContext *avcodec_alloc_context3(const AVCodec *codec) {
	return REAL(avcodec_alloc_context3)(codec == &v4l2m2m ? avcodec_find_decoder(codec->id) : codec);
}

// As ff_get_format does, it leaves out a hwaccel that cannot start.
static enum AVPixelFormat offer_drm(AVCodecContext *context, const enum AVPixelFormat *formats) {
	enum AVPixelFormat offer[] = {AV_PIX_FMT_DRM_PRIME, context->sw_pix_fmt, AV_PIX_FMT_NONE};
	enum AVPixelFormat chosen = find(context, 0)->get_format(context, offer + (context->sw_pix_fmt != AV_PIX_FMT_YUV420P));
	return chosen == AV_PIX_FMT_DRM_PRIME ? context->sw_pix_fmt : chosen == AV_PIX_FMT_YUV420P ? AV_PIX_FMT_NONE : chosen;
}

int avcodec_open2(AVCodecContext *context, const AVCodec *codec, AVDictionary **options) {
	int v4l2 = codec == &v4l2m2m;
	if (v4l2 && frames_held) abort(); // a Pi would run out of GPU memory
	if (v4l2 || context->hw_device_ctx) {
		decoder *d = find(context, 1);
		*d = (decoder){.v4l2 = v4l2, .get_format = context->get_format, .device = av_hwdevice_ctx_alloc(AV_HWDEVICE_TYPE_DRM)};
		av_hwdevice_ctx_init(d->device);
		context->get_format = offer_drm;
	}
	return REAL(avcodec_open2)(context, context->codec, options);
}

static void free_buffer(void *opaque, uint8_t *data) {
	close(((AVDRMFrameDescriptor *)data)->objects[0].fd);
	av_free(data);
	frames_held--;
}

static void move_to_dmabuf(decoder *d, AVFrame *frame) {
	int pitch = FFALIGN(frame->width, 128), rows = FFALIGN(frame->height, 16), size = FFALIGN(pitch * rows * 3 / 2, 4096);
	int fd = memfd_create("picture", MFD_ALLOW_SEALING | MFD_CLOEXEC), device = open("/dev/udmabuf", O_RDWR);
	if (ftruncate(fd, size) || ++frames_held > CAPTURE_BUFFERS) abort();
	AVDRMFrameDescriptor *drm = av_mallocz(sizeof *drm);
	*drm = (AVDRMFrameDescriptor){1, {{fd, size, 0}}, 1, {{MKTAG('Y', 'U', '1', '2'), 3,
		{{0, 0, pitch}, {0, pitch * rows, pitch / 2}, {0, pitch * rows * 5 / 4, pitch / 2}}}}};
	uint8_t *memory = mmap(NULL, size, PROT_WRITE, MAP_SHARED, fd, 0);
	for (int i = 0; i < 3; i++) {
		AVDRMPlaneDescriptor *p = &drm->layers[0].planes[i];
		av_image_copy_plane(memory + p->offset, p->pitch, frame->data[i], frame->linesize[i], frame->width >> !!i, frame->height >> !!i);
	}
	munmap(memory, size);
	if (device >= 0) {
		fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK);
		drm->objects[0].fd = ioctl(device, UDMABUF_CREATE, &(struct udmabuf_create){fd, UDMABUF_FLAGS_CLOEXEC, 0, size});
		close(device);
		close(fd);
	}

	frame->hw_frames_ctx = av_hwframe_ctx_alloc(d->device);
	AVHWFramesContext *frames = (AVHWFramesContext *)frame->hw_frames_ctx->data;
	frames->sw_format = AV_PIX_FMT_YUV420P;
	frames->format = frame->format = AV_PIX_FMT_DRM_PRIME;
	frames->width = frame->width;
	frames->height = frame->height;
	av_hwframe_ctx_init(frame->hw_frames_ctx);
	for (int i = 0; i < 3; i++) {
		av_buffer_unref(&frame->buf[i]);
		frame->data[i] = NULL;
	}
	frame->buf[0] = av_buffer_create(frame->data[0] = (uint8_t *)drm, sizeof *drm, free_buffer, NULL, 0);
}

int avcodec_send_packet(AVCodecContext *context, const AVPacket *packet) {
	decoder *d = find(context, 0);
	if (d && d->count == CAPTURE_BUFFERS) return AVERROR(EAGAIN);
	int result = REAL(avcodec_send_packet)(context, packet);
	if (!d || !d->v4l2) return result;
	for (AVFrame *f; d->count < CAPTURE_BUFFERS; d->queue[d->count++] = f)
		if (REAL(avcodec_receive_frame)(context, f = av_frame_alloc())) {
			av_frame_free(&f);
			break;
		}
	d->draining = !packet->size;
	d->started |= d->count > START_BACKLOG || d->draining;
	return result;
}

int avcodec_receive_frame(AVCodecContext *context, AVFrame *frame) {
	decoder *d = find(context, 0);
	if (!d || !d->v4l2) {
		int result = REAL(avcodec_receive_frame)(context, frame);
		if (d && result == 0 && frame->format == AV_PIX_FMT_YUV420P) move_to_dmabuf(d, frame);
		return result;
	}
	av_frame_unref(frame);
	if (!(d->gave_one = d->started && d->count && (!d->gave_one || d->draining))) return d->draining ? AVERROR_EOF : AVERROR(EAGAIN);
	av_frame_move_ref(frame, d->queue[0]);
	av_frame_free(d->queue);
	memmove(d->queue, d->queue + 1, --d->count * sizeof *d->queue);
	move_to_dmabuf(d, frame);
	return 0;
}

void avcodec_flush_buffers(AVCodecContext *context) {
	decoder *d = find(context, 0);
	for (; d && d->count; av_frame_free(&d->queue[--d->count])) {}
	if (d) d->started = d->draining = 0;
	REAL(avcodec_flush_buffers)(context);
}

void avcodec_free_context(AVCodecContext **context) {
	for (int i = 0; i < 16; i++)
		if (*context && open_decoders[i].context == *context) {
			avcodec_flush_buffers(*context);
			av_buffer_unref(&open_decoders[i].state.device);
			open_decoders[i].context = NULL;
		}
	REAL(avcodec_free_context)(context);
}
