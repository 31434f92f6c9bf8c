// Preloaded, this makes a plain file act as a V4L2 camera whose every buffer holds that file.
// It follows uvcvideo (uvc_v4l2.c: another format is substituted, not refused) and
// videobuf2 (videobuf2-v4l2.c: EAGAIN until a queued buffer is done; monotonic timestamps).
#define _GNU_SOURCE
#include <errno.h>
#include <linux/videodev2.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static unsigned queued, next, count, streaming;

static int fail(int code) { return errno = code, -1; }

int ioctl(int fd, unsigned long request, void *argument) {
	struct v4l2_buffer *buffer = argument;
	const char *f = getenv("CAMERA_FORMAT");
	struct timespec now;
	switch (request) {
	case VIDIOC_G_FMT:
	case VIDIOC_S_FMT: // its rows are padded
		((struct v4l2_format *)argument)->fmt.pix = (struct v4l2_pix_format){
		    64, 48, v4l2_fourcc(f[0], f[1], f[2], f[3]), V4L2_FIELD_NONE, f[0] == 'M' ? 0 : 2 * 160};
		return 0;
	case VIDIOC_REQBUFS:
		count = ((struct v4l2_requestbuffers *)argument)->count = 3;
		return 0;
	case VIDIOC_QUERYBUF:
		buffer->length = lseek(fd, 0, SEEK_END), buffer->m.offset = 0;
		return buffer->index < count ? 0 : fail(EINVAL);
	case VIDIOC_QBUF:
		if (queued & 1 << buffer->index)
			return fail(EINVAL);
		queued |= 1 << buffer->index;
		return 0;
	case VIDIOC_STREAMON:
		streaming = 1;
		return 0;
	case VIDIOC_DQBUF:
		usleep(40000);
		if (!streaming || !(queued & 1 << next % count))
			return fail(streaming ? EAGAIN : EINVAL);
		clock_gettime(CLOCK_MONOTONIC, &now);
		buffer->index = next++ % count, queued &= ~(1 << buffer->index);
		buffer->length = lseek(fd, 0, SEEK_END), buffer->bytesused = next == 1 ? 10 : buffer->length; // it starts in mid-picture
		buffer->flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC, buffer->timestamp = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
		return 0;
	}
	return syscall(SYS_ioctl, fd, request, argument);
}
