// Package kms drives the outputs of a DRM card with atomic commits.
//
// It makes the ioctls itself, as no maintained Go library has atomic commits
// and flip events.
package kms

import (
	"errors"
	"path/filepath"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// card is all that we ask of the kernel. Tests put a fake in its place.
type card interface {
	ioctl(request uintptr, argument unsafe.Pointer) error
	mmap(offset uint64, bytes int) ([]byte, error)
	munmap([]byte) error
	// readEvents returns zero if it was interrupted or none came in time.
	readEvents(into []byte, wait time.Duration) (int, error)
	// now is the time by which a hot-plug settles.
	now() syncengine.Time
	close() error
}

func call[T any](c card, command uintptr, argument *T) error {
	return c.ioctl(request(command, unsafe.Sizeof(*argument)), unsafe.Pointer(argument))
}

// Cards lists the paths of the machine's cards.
var Cards = func() []string {
	paths, _ := filepath.Glob("/dev/dri/card*") // the pattern is valid
	return paths
}

type deviceNode struct {
	fd   int
	poll [1]unix.PollFd
}

var openNode = func(path string) (card, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	return &deviceNode{fd, [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}}, nil
}

func (d *deviceNode) ioctl(request uintptr, argument unsafe.Pointer) error {
	for {
		switch _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(d.fd), request, uintptr(argument)); errno {
		case 0:
			return nil
		case unix.EINTR, unix.EAGAIN: // DRM's way of asking for the call again
		default:
			return errno
		}
	}
}

func (d *deviceNode) mmap(offset uint64, bytes int) ([]byte, error) {
	return unix.Mmap(d.fd, int64(offset), bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
}

func (*deviceNode) munmap(memory []byte) error { return unix.Munmap(memory) }

func (d *deviceNode) readEvents(into []byte, wait time.Duration) (int, error) {
	n, err := unix.Poll(d.poll[:], int((wait+time.Millisecond-1)/time.Millisecond))
	if n > 0 {
		n, err = unix.Read(d.fd, into)
	}
	if errors.Is(err, unix.EINTR) || errors.Is(err, unix.EAGAIN) {
		return 0, nil
	}
	return max(n, 0), err
}

func (*deviceNode) now() syncengine.Time { return monotime.Now() }

func (d *deviceNode) close() error { return unix.Close(d.fd) }
