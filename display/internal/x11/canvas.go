package x11

import (
	"fmt"
	"image"

	"golang.org/x/sys/unix"
)

// Requests of the MIT-SHM extension.
const (
	shmQueryVersion = 0
	shmDetach       = 2
	shmPutImage     = 3
	shmAttachFD     = 6
)

const zPixmap = 2

// canvas is the pixels to show. If the server can share their memory it reads
// them in place; otherwise they go through the socket.
type canvas struct {
	conn    *conn
	shm     byte // the extension's opcode, or zero
	segment uint32
	memory  []byte
	size    image.Point
}

// newCanvas wants MIT-SHM 1.2, which passes a descriptor. Unlike a System V
// segment that crosses containers, and cannot outlive us.
func newCanvas(c *conn) canvas {
	const name = "MIT-SHM"
	v := canvas{conn: c, segment: c.newID()}
	c.request(queryExtension, 0, name, uint32(len(name)))
	if reply := c.reply(); c.local && reply[8] != 0 {
		opcode := reply[9]
		c.request(opcode, shmQueryVersion, "")
		if order.Uint16(c.reply()[10:]) >= 2 {
			v.shm = opcode
		}
	}
	return v
}

func (v *canvas) resize(size image.Point) ([]byte, error) {
	bytes := 4 * size.X * size.Y
	if bytes > len(v.memory) {
		if err := v.allocate(bytes); err != nil {
			v.size = image.Point{}
			return nil, fmt.Errorf("no memory for the window: %w", err)
		}
	}
	v.size = size
	return v.memory[:bytes], v.conn.err
}

func (v *canvas) allocate(bytes int) error {
	if v.shm != 0 && v.memory != nil {
		v.conn.request(v.shm, shmDetach, "", v.segment)
	}
	if err := v.unmap(); err != nil {
		return err
	}
	fd, err := unix.MemfdCreate("playoutd-window", unix.MFD_CLOEXEC)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if err := unix.Ftruncate(fd, int64(bytes)); err != nil {
		return err
	}
	if v.memory, err = unix.Mmap(fd, 0, bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED); err != nil {
		return err
	}
	if v.shm != 0 && !v.share(fd) {
		v.shm = 0
	}
	return nil
}

func (v *canvas) share(fd int) bool {
	const readOnly = 1
	c := v.conn
	c.flush()
	c.request(v.shm, shmAttachFD, "", v.segment, readOnly)
	c.transfer(func(socket int, data []byte) (int, error) {
		return unix.SendmsgN(socket, data, unix.UnixRights(fd), nil, unix.MSG_NOSIGNAL)
	}, c.out)
	c.out = c.out[:0]
	return c.sync() == nil
}

func (v *canvas) put(window, gc uint32, at image.Point) {
	const putImageBytes = 24
	c, size, depth := v.conn, pair(v.size.X, v.size.Y), uint32(v.conn.server.depth)
	if v.size.X == 0 || v.size.Y == 0 {
		return
	}
	if v.shm != 0 {
		c.request(v.shm, shmPutImage, "", window, gc, size, 0, size, pair(at.X, at.Y), depth|zPixmap<<8, v.segment, 0)
		return
	}
	stride := 4 * v.size.X
	band := max((c.server.requestBytes-putImageBytes)/stride, 1)
	for y := 0; y < v.size.Y; y += band {
		rows := min(band, v.size.Y-y)
		c.header(putImage, zPixmap, rows*stride, window, gc, pair(v.size.X, rows), pair(at.X, at.Y+y), depth<<8)
		c.flush()
		c.transfer(unix.Write, v.memory[y*stride:][:rows*stride])
	}
}

func (v *canvas) unmap() error {
	memory := v.memory
	if v.memory = nil; memory == nil {
		return nil
	}
	return unix.Munmap(memory)
}
