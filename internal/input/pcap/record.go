package pcap

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

const fileHeaderBytes = 24

// recorder is a source that also writes what it delivers.
type recorder struct {
	source media.Source
	path   string
	log    *slog.Logger
	buffer *recordBuffer // nil until the first Run; later ones append
}

// Record returns a source that delivers what source does, and writes it to a
// capture that replays with no SDP. It refuses to overwrite any of inputs, or a
// file that is not a capture. An earlier capture is kept under another name.
func Record(source media.Source, path string, inputs []string, log *slog.Logger) (media.Source, error) {
	if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("cannot record to %s, as its folder does not exist; make it first", path)
	}
	for _, input := range inputs {
		if sameFile(path, input) || sameFile(previousName(path), input) {
			return nil, fmt.Errorf("recording to %s would destroy %s, which is being read; give --record another name", path, input)
		}
	}
	if head := headOf(path); len(head) > 0 && !Is(head) {
		return nil, fmt.Errorf("%s exists and is not a capture; give --record another name", path)
	}
	return &recorder{source: source, path: path, log: log}, nil
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// headOf returns the start of a regular file, and nothing for any other.
func headOf(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 1024)) // what can be read
	return head
}

func previousName(path string) string {
	return strings.TrimSuffix(path, filepath.Ext(path)) + ".previous" + filepath.Ext(path)
}

// Run implements media.Source. If the disk fails, the recording ends and playback goes on.
func (r *recorder) Run(ctx context.Context, sink media.Sink) error {
	file, err := r.open()
	if err != nil {
		return fmt.Errorf("cannot record (%w); give --record a file that can be written", err)
	}
	finished, written := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(written)
		r.write(file, finished)
	}()
	err = r.source.Run(ctx, &recordingSink{sink, r.buffer})
	close(finished)
	select {
	case <-written:
	case <-ctx.Done(): // a stuck disk must not hold up the exit
		select {
		case <-written:
		case <-time.After(500 * time.Millisecond):
		}
	}
	return err
}

func (r *recorder) open() (*os.File, error) {
	if r.buffer != nil {
		return os.OpenFile(r.path, os.O_WRONLY|os.O_APPEND, 0)
	}
	// After a restart, the earlier capture may be the one that shows the fault.
	if len(headOf(r.path)) > fileHeaderBytes {
		if err := os.Rename(r.path, previousName(r.path)); err != nil {
			return nil, err
		}
		r.log.Info("the earlier recording is kept", "as", previousName(r.path))
	}
	file, err := os.OpenFile(r.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err == nil {
		r.buffer = newRecordBuffer()
	}
	return file, err
}

// write empties the buffer into the file a few times a second, so that a crash loses little.
func (r *recorder) write(file *os.File, finished <-chan struct{}) {
	defer file.Close()
	ticker := time.NewTicker(200 * time.Millisecond)
	defer ticker.Stop()
	for running := true; running; {
		select {
		case <-ticker.C:
		case <-r.buffer.filling:
		case <-finished:
			running = false
		}
		if _, err := file.Write(r.buffer.swap()); err != nil {
			r.log.Warn("the recording has stopped; playback goes on", "error", err)
			return
		}
	}
	if dropped := r.buffer.dropped.Swap(0); dropped > 0 {
		r.log.Warn("the disk was too slow, so the recording lacks packets", "packets", dropped)
	}
}
