package ffmpeg

/*
#include "finish.h"
#include <libavutil/hwcontext.h>
#include <libavutil/hwcontext_drm.h>

IMPORT(const AVCodecHWConfig *, avcodec_get_hw_config, const AVCodec *, int)
IMPORT(AVBufferRef *, av_hwdevice_ctx_alloc, enum AVHWDeviceType)
IMPORT(int, av_hwdevice_ctx_init, AVBufferRef *)
IMPORT(int, av_hwframe_transfer_data, AVFrame *, const AVFrame *, int)
IMPORT(int, av_frame_copy_props, AVFrame *, const AVFrame *)
IMPORT0(AVFrame *, av_frame_alloc)
IMPORT(void, av_frame_free, AVFrame **)
IMPORT(void, av_frame_unref, AVFrame *)
IMPORT(void, av_frame_move_ref, AVFrame *, AVFrame *)

// The hwaccel finds its V4L2 device by itself, so it needs no DRM descriptor.
static void attach_drm_device(AVCodecContext *context) {
	if ((context->hw_device_ctx = av_hwdevice_ctx_alloc(AV_HWDEVICE_TYPE_DRM))) {
		((AVDRMDeviceContext *)((AVHWDeviceContext *)context->hw_device_ctx->data)->hwctx)->fd = -1;
		av_hwdevice_ctx_init(context->hw_device_ctx);
	}
}

// It also turns the Pi's column formats into planes.
static int download(AVFrame *to, const AVFrame *from) {
	av_frame_unref(to);
	return av_hwframe_transfer_data(to, from, 0) >= 0 && av_frame_copy_props(to, from) >= 0;
}

static void free_copy(AVFrame *frame) { av_frame_free(&frame); }
*/
import "C"

import (
	"errors"
	"image"
	"unsafe"

	"github.com/playoutd/playoutd/display"
)

const (
	// drmHWAccel stands in a list of decoders for the ordinary one with that
	// hwaccel, which is how Raspberry Pi's FFmpeg decodes H.265.
	drmHWAccel = "drm"
	// extraHardwareFrames is more than the slots and the screen hold together.
	extraHardwareFrames = defaultSlots + mostOnScreen
)

var (
	errNoHWAccel  = errors.New("this libavcodec has no drm hwaccel for the codec")
	errUnreadable = errors.New(`the hardware decoder's picture cannot be read; try decoder = "software"`)
)

func givesDMABufs(decoder *C.AVCodec) bool {
	for i := C.int(0); ; i++ {
		if config := C.avcodec_get_hw_config(decoder, i); config == nil || config.pix_fmt == C.AV_PIX_FMT_DRM_PRIME {
			return config != nil
		}
	}
}

func useDRMHWAccel(context *C.AVCodecContext) {
	C.attach_drm_device(context)
	context.extra_hw_frames = extraHardwareFrames
}

func isDMABuf(f *avFrame) bool { return f.format == C.AV_PIX_FMT_DRM_PRIME }

func descriptorOf(f *avFrame) *C.AVDRMFrameDescriptor {
	return (*C.AVDRMFrameDescriptor)(unsafe.Pointer(f.data[0]))
}

// finishDMABuf leaves a picture where it is, unless the CPU has to work on it.
func (f *finisher) finishDMABuf(frame *avFrame) status {
	if C.is_interlaced(frame) != 0 || f.orientation > 1 || descriptorOf(frame).nb_layers != 1 {
		if C.download(f.state.spare, frame) == 0 {
			return rejected
		}
		C.av_frame_unref(frame)
		C.av_frame_move_ref(frame, f.state.spare)
		return f.finish(frame)
	}
	if frame.colorspace == C.AVCOL_SPC_UNSPECIFIED && (frame.width >= 1280 || frame.height > 576) {
		frame.colorspace = C.AVCOL_SPC_BT709 // as finish does
	}
	return done
}

// dmabufFrame is the part of a Frame that a screen borrows.
type dmabufFrame struct {
	frame  *Frame
	buffer display.DMABuf
	planes [C.AV_DRM_MAX_PLANES]display.DMABufPlane

	// These are made by the first Download.
	copied   *avFrame
	finisher *finisher
	readable display.Picture
}

func (f *Frame) describeDMABuf() *display.DMABuf {
	if f.dmabuf == nil {
		f.dmabuf = &dmabufFrame{frame: f}
	}
	d, from := f.dmabuf, descriptorOf(f.buffer)
	layer := &from.layers[0]
	for i, p := range layer.planes[:layer.nb_planes] {
		d.planes[i] = display.DMABufPlane{FD: int(from.objects[p.object_index].fd), Offset: uint32(p.offset), Pitch: uint32(p.pitch)}
	}
	// libavcodec crops a hardware frame only at the right and the bottom.
	origin := image.Pt(int(f.buffer.crop_left), int(f.buffer.crop_top))
	f.Picture.Width, f.Picture.Height = f.Picture.Width-origin.X, f.Picture.Height-origin.Y
	d.buffer = display.DMABuf{
		Format: uint32(layer.format), Modifier: uint64(from.objects[0].format_modifier),
		Origin: origin, Planes: d.planes[:layer.nb_planes], Owner: d,
	}
	return &d.buffer
}

func (d *dmabufFrame) Retain()  { d.hold(1) }
func (d *dmabufFrame) Release() { d.hold(-1) }

func (d *dmabufFrame) hold(change int) {
	s := d.frame.slots
	s.mu.Lock()
	defer s.mu.Unlock()
	d.frame.retained += change
	s.recycle(d.frame)
}

func (d *dmabufFrame) Download() (_ *display.Picture, err error) {
	if d.readable.Width > 0 {
		return &d.readable, nil
	}
	if d.finisher == nil {
		if d.finisher, err = newFinisher(""); err != nil {
			return nil, err
		}
		d.copied = C.av_frame_alloc()
	}
	if d.copied == nil || C.download(d.copied, d.frame.buffer) == 0 || d.finisher.finish(d.copied) != done {
		return nil, errUnreadable
	}
	d.readable = pictureOf(d.copied)
	return &d.readable, nil
}

func (d *dmabufFrame) forget() {
	if d.readable = (display.Picture{}); d.copied != nil {
		C.av_frame_unref(d.copied)
	}
}

func (d *dmabufFrame) free() {
	if d.finisher != nil {
		d.finisher.close()
		C.free_copy(d.copied)
	}
}
