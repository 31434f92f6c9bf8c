// Package x11 shows XRGB pixels in a window of an X server.
//
// It speaks the few requests that this takes itself. The Go bindings allocate
// for each request and pass each reply through goroutines, which would blur
// the time at which a picture appeared.
package x11

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// patience is how long the server may stay silent before it counts as gone.
const patience = 5 * time.Second

// Core requests.
const (
	createWindow        = 1
	changeAttributes    = 2
	getWindowAttributes = 3
	mapWindow           = 8
	internAtom          = 16
	changeProperty      = 18
	getInputFocus       = 43
	createPixmap        = 53
	createGC            = 55
	clearArea           = 61
	polyFillRectangle   = 70
	putImage            = 72
	createCursor        = 93
	queryExtension      = 98
	forceScreenSaver    = 115
)

var (
	order      = binary.LittleEndian
	errSilent  = errors.New("the X server does not answer")
	errHungUp  = errors.New("the X server has gone")
	errGarbled = errors.New("the X server's answer makes no sense")
	errRefused = errors.New("the X server refused a request")
)

// conn is a blocking connection. The first failure sticks, and later calls do nothing.
type conn struct {
	socket *os.File
	fd     int
	local  bool
	server server
	ids    uint32

	out     []byte
	in      [64]byte // the start of the last message
	onEvent func(event []byte)
	refusal error // the first error message since it was last cleared
	err     error
}

func (c *conn) newID() uint32 {
	c.ids++
	return c.server.idBase + c.ids*(c.server.idMask&-c.server.idMask)
}

// pair packs two 16-bit fields into one word of a request.
func pair(first, second int) uint32 { return uint32(uint16(first)) | uint32(uint16(second))<<16 }

func padding(bytes int) int { return -bytes & 3 }

// request queues a request that consists of words, then text.
func (c *conn) request(opcode, detail byte, text string, words ...uint32) {
	c.header(opcode, detail, len(text)+padding(len(text)), words...)
	c.out = append(append(c.out, text...), "\x00\x00\x00"[:padding(len(text))]...)
}

// header queues the start of a request, which the given number of bytes must follow.
func (c *conn) header(opcode, detail byte, following int, words ...uint32) {
	c.out = order.AppendUint16(append(c.out, opcode, detail), uint16(1+len(words)+following/4))
	for _, word := range words {
		c.out = order.AppendUint32(c.out, word)
	}
}

func (c *conn) flush() {
	c.transfer(unix.Write, c.out)
	c.out = c.out[:0]
}

// transfer reads or writes all of data.
func (c *conn) transfer(call func(int, []byte) (int, error), data []byte) {
	var interruptedAt time.Time // each signal restarts the socket's own time-out
	for len(data) > 0 && c.err == nil {
		n, err := call(c.fd, data)
		switch {
		case n > 0:
			data, interruptedAt = data[n:], time.Time{}
		case errors.Is(err, unix.EINTR) && interruptedAt.IsZero():
			interruptedAt = time.Now()
		case errors.Is(err, unix.EINTR) && time.Since(interruptedAt) < patience:
		case errors.Is(err, unix.EINTR) || errors.Is(err, unix.EAGAIN):
			c.err = errSilent
		default:
			c.err = errHungUp
		}
	}
}

// reply sends what is queued, handles events until a reply comes, and lends its
// first 64 bytes. They are zero after a failure.
func (c *conn) reply() []byte {
	const errorMessage, replyMessage, messageBytes = 0, 1, 32
	c.flush()
	for c.err == nil {
		clear(c.in[:])
		if c.transfer(unix.Read, c.in[:messageBytes]); c.err != nil {
			break
		}
		switch c.in[0] {
		case errorMessage:
			if c.refusal == nil {
				c.refusal = fmt.Errorf("%w (error %d, request %d.%d)", errRefused, c.in[1], c.in[10], order.Uint16(c.in[8:]))
			}
		case replyMessage:
			extra := order.Uint32(c.in[4:])
			if extra > (uint32(len(c.in))-messageBytes)/4 { // nothing that we ask for is longer
				c.err = errGarbled
				break
			}
			c.transfer(unix.Read, c.in[messageBytes:][:4*extra])
			return c.in[:]
		default:
			if c.onEvent != nil {
				c.onEvent(c.in[:messageBytes])
			}
		}
	}
	clear(c.in[:])
	return c.in[:]
}

// sync returns once the server has carried out every request.
func (c *conn) sync() error {
	c.request(getInputFocus, 0, "")
	c.reply()
	refusal := c.refusal
	if c.refusal = nil; c.err != nil {
		return c.err
	}
	return refusal
}

func (c *conn) atom(name string) uint32 {
	c.request(internAtom, 0, name, uint32(len(name)))
	return order.Uint32(c.reply()[8:])
}
