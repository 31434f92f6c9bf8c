// Package y4m writes YUV4MPEG2 files behind the caller's back, so that a slow
// disk delays presentation only once a short queue is full.
package y4m

import (
	"cmp"
	"errors"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	frameMark  = "FRAME\n"
	queueBytes = 16 << 20
	// stallTime is how long a full queue may stand still.
	stallTime = 30 * time.Second
	// closeTime is how long a pipe's reader gets to take the rest.
	closeTime = 500 * time.Millisecond
)

var errStalled = errors.New("it has stopped taking data")

// Writer writes one file, for one goroutine.
type Writer struct {
	file       *os.File
	format     Format
	free, full chan []byte
	next, last []byte
	timer      *time.Timer
	done       chan struct{}
	err        atomic.Pointer[error]
	rate       rateMeter
}

// Create makes or empties a file. For a pipe with no reader it returns ENXIO.
func Create(path string) (*Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|syscall.O_NONBLOCK, 0o666)
	if err != nil {
		return nil, err
	}
	return &Writer{file: file}, nil
}

// Start fixes the format. Call it once, before Next.
func (w *Writer) Start(format Format) {
	size := len(frameMark) + format.frameBytes()
	depth := min(max(queueBytes/size, 2), 8)
	w.format, w.timer = format, time.NewTimer(stallTime)
	w.free, w.full, w.done = make(chan []byte, depth), make(chan []byte, depth), make(chan struct{})
	for range depth {
		frame := make([]byte, size)
		copy(frame, frameMark)
		w.free <- frame
	}
	go w.drain(format.header(usualRate))
}

func (w *Writer) drain(header []byte) {
	defer close(w.done)
	w.write(header)
	for frame := range w.full {
		w.write(frame)
		w.free <- frame
	}
}

func (w *Writer) write(data []byte) {
	if w.Err() != nil {
		return
	}
	if _, err := w.file.Write(data); err != nil {
		cause := cmp.Or(errors.Unwrap(err), err) // without the path
		w.err.Store(&cause)
	}
}

// Err returns the first error in writing.
func (w *Writer) Err() error {
	if err := w.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Next returns the planes of the frame that Commit will write, one after another.
func (w *Writer) Next() ([]byte, error) {
	if w.next == nil {
		w.timer.Reset(stallTime)
		defer w.timer.Stop()
		select {
		case w.next = <-w.free:
		case <-w.timer.C:
			return nil, errStalled
		}
	}
	return w.next[len(frameMark):], w.Err()
}

// Commit queues the next frame, or the last one again if Next was not called.
func (w *Writer) Commit(now syncengine.Time) error {
	if w.next == nil {
		if w.last == nil {
			return nil
		}
		if _, err := w.Next(); err != nil {
			return err
		}
		copy(w.next, w.last)
	}
	w.full <- w.next
	w.last, w.next = w.next, nil
	w.rate.add(now)
	return w.Err()
}

// Close writes what is queued, and puts the measured frame rate in the header.
func (w *Writer) Close() error {
	if w.full != nil {
		_ = w.file.SetWriteDeadline(time.Now().Add(closeTime)) // only pipes have one
		close(w.full)
		<-w.done
		w.full = nil
		_, _ = w.file.WriteAt(w.format.header(w.rate.perSecond()), 0) // a pipe keeps the usual rate
	}
	return cmp.Or(w.Err(), w.file.Close())
}
