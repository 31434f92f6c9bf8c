package capture

/*
#include <errno.h>
#include <linux/videodev2.h>
#include <sys/ioctl.h>

static int control(int fd, unsigned long request, void *argument) {
	while (ioctl(fd, request, argument) < 0)
		if (errno != EINTR)
			return errno;
	return 0;
}
*/
import "C"

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
)

const cameraBuffers = 4

// pixelFormats are V4L2's, the best first: USB 2 carries large pictures at full rate only as JPEG.
var pixelFormats = []struct {
	fourCC, ffmpeg string
	pixelBytes     int // in the first plane
}{{"MJPG", "", 0}, {"YU12", "yuv420p", 1}, {"NV12", "nv12", 1}, {"YUYV", "yuyv422", 2}, {"UYVY", "uyvy422", 2}}

// camera is a V4L2 capture device, streaming into mapped buffers (the kernel's
// Documentation/userspace-api/media/v4l/mmap.rst). FFmpeg's reader is in
// libavdevice, which would bring SDL, X11 and JACK with it.
type camera struct {
	fd      int
	buffers [][]byte
	encoder *ffmpeg.LiveEncoder
	first   syncengine.Time // zero until streaming
}

func (c *camera) control(request C.ulong, argument unsafe.Pointer) error {
	if code := C.control(C.int(c.fd), request, argument); code != 0 {
		return unix.Errno(code)
	}
	return nil
}

func openCamera(path, size string) (c *camera, err error) {
	var width, height C.__u32
	if _, err := fmt.Sscanf(size, "%dx%d", &width, &height); size != "" && err != nil {
		return nil, fmt.Errorf("--size %q is not WIDTHxHEIGHT, such as 1280x720", size)
	}
	c = new(camera)
	if c.fd, err = unix.Open(cmp.Or(path, "/dev/video0"), unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0); err != nil {
		return nil, fmt.Errorf("it cannot be opened (%w); v4l2-ctl --list-devices lists the devices, which belong to the group video", err)
	}
	if err = c.chooseFormat(width, height); err == nil {
		err = c.mapBuffers()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *camera) chooseFormat(width, height C.__u32) (err error) {
	current := C.struct_v4l2_format{_type: C.V4L2_BUF_TYPE_VIDEO_CAPTURE}
	if err := c.control(C.VIDIOC_G_FMT, unsafe.Pointer(&current)); err != nil {
		return fmt.Errorf("it captures no pictures (%w); a camera may have several devices, so try the next", err)
	}
	for _, candidate := range pixelFormats {
		format, fourCC := current, C.__u32(binary.LittleEndian.Uint32([]byte(candidate.fourCC)))
		pix := (*C.struct_v4l2_pix_format)(unsafe.Pointer(&format.fmt))
		*pix = C.struct_v4l2_pix_format{width: cmp.Or(width, pix.width), height: cmp.Or(height, pix.height), pixelformat: fourCC, field: C.V4L2_FIELD_ANY}
		// A driver answers with the nearest that it has.
		if err := c.control(C.VIDIOC_S_FMT, unsafe.Pointer(&format)); errors.Is(err, unix.EBUSY) {
			return errors.New("another program is using it")
		} else if err != nil || pix.pixelformat != fourCC || width != 0 && (pix.width != width || pix.height != height) {
			continue
		}
		c.encoder, err = ffmpeg.NewLiveEncoder(candidate.ffmpeg, int(pix.width), int(pix.height), int(pix.bytesperline)/max(candidate.pixelBytes, 1))
		return err
	}
	return errors.New("it offers neither MJPEG nor YUV at that size; v4l2-ctl --list-formats-ext lists the sizes for --size")
}

func newBuffer(index C.__u32) C.struct_v4l2_buffer {
	return C.struct_v4l2_buffer{index: index, _type: C.V4L2_BUF_TYPE_VIDEO_CAPTURE, memory: C.V4L2_MEMORY_MMAP}
}

func (c *camera) mapBuffers() error {
	request := C.struct_v4l2_requestbuffers{count: cameraBuffers, _type: C.V4L2_BUF_TYPE_VIDEO_CAPTURE, memory: C.V4L2_MEMORY_MMAP}
	err := c.control(C.VIDIOC_REQBUFS, unsafe.Pointer(&request))
	for i := C.__u32(0); err == nil && i < request.count; i++ {
		var mapped []byte
		buffer := newBuffer(i)
		if err = c.control(C.VIDIOC_QUERYBUF, unsafe.Pointer(&buffer)); err == nil {
			mapped, err = unix.Mmap(c.fd, int64(binary.NativeEndian.Uint32(buffer.m[:])), int(buffer.length), unix.PROT_READ, unix.MAP_SHARED)
		}
		if err == nil {
			c.buffers, err = append(c.buffers, mapped), c.control(C.VIDIOC_QBUF, unsafe.Pointer(&buffer))
		}
	}
	if err != nil {
		return fmt.Errorf("it gives no buffers (%w); try a smaller --size", err)
	}
	return nil
}

func (c *camera) Track() *media.Track { return &media.Track{Kind: media.Video, Codec: media.H264} }

func (c *camera) Read(ctx context.Context, unit *programme.Unit) (syncengine.Time, error) {
	const waitMilliseconds = 100
	if c.first == 0 {
		kind := C.int(C.V4L2_BUF_TYPE_VIDEO_CAPTURE)
		if err := c.control(C.VIDIOC_STREAMON, unsafe.Pointer(&kind)); err != nil {
			return 0, fmt.Errorf("the V4L2 device does not start (%w); try a smaller --size", err)
		}
		c.first = monotime.Now()
	}
	for ctx.Err() == nil {
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(c.fd), Events: unix.POLLIN}}, waitMilliseconds) // dequeueing fails too
		buffer := newBuffer(0)
		if err := c.control(C.VIDIOC_DQBUF, unsafe.Pointer(&buffer)); errors.Is(err, unix.EAGAIN) {
			continue
		} else if err != nil {
			return 0, fmt.Errorf("the V4L2 device has stopped (%w); check its cable", err)
		}
		captured := monotime.Now()
		if buffer.flags&C.V4L2_BUF_FLAG_TIMESTAMP_MASK == C.V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC {
			captured = syncengine.Time(time.Duration(buffer.timestamp.tv_sec)*time.Second + time.Duration(buffer.timestamp.tv_usec)*time.Microsecond)
		}
		*unit = programme.Unit{PTS: max(captured.Sub(c.first), 0)}
		var err error
		if buffer.flags&C.V4L2_BUF_FLAG_ERROR == 0 {
			unit.Data, unit.Key, err = c.encoder.Encode(c.buffers[buffer.index][:min(buffer.bytesused, buffer.length)], unit.PTS)
		}
		_ = c.control(C.VIDIOC_QBUF, unsafe.Pointer(&buffer)) // dequeueing fails too
		if err != nil || unit.Data != nil {
			return c.first.Add(unit.PTS), err
		}
	}
	return 0, io.EOF
}

func (c *camera) Close() {
	for _, buffer := range c.buffers {
		_ = unix.Munmap(buffer) // it was mapped
	}
	if _ = unix.Close(c.fd); c.encoder != nil { // which stops the streaming
		c.encoder.Close()
	}
}
