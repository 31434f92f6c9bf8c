package audio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"syscall"

	"github.com/playoutd/playoutd/audio/internal/ring"
)

const wavHeaderBytes = 44

// wavFile is a 16-bit WAV file that is valid after every write. Past 4 GB, and
// in a pipe, its sizes are all ones, which readers take as "up to the end".
type wavFile struct {
	file           *os.File
	seekable       bool
	rate, channels int
	dataBytes      int64
	rounded        []int16
	bytes          []byte
}

// createWAV makes a file for writes of the given number of samples.
func createWAV(path string, rate, channels, samples int) (*wavFile, error) {
	if path == "" {
		return nil, errors.New("wav: needs a file name, as in wav:sound.wav")
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|syscall.O_NONBLOCK, 0o666)
	if errors.Is(err, syscall.ENXIO) {
		return nil, fmt.Errorf("nothing reads %q: start the pipe's reader first", path)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot create the WAV file: %w; choose a path that can be written", err)
	}
	w := &wavFile{
		file: file, rate: rate, channels: channels,
		rounded: make([]int16, samples), bytes: make([]byte, 0, max(2*samples, wavHeaderBytes)),
	}
	if info, err := file.Stat(); err == nil {
		w.seekable = info.Mode().IsRegular()
	}
	if _, err := file.Write(w.header()); err != nil {
		_ = file.Close() // the first error says more
		return nil, wavError(err)
	}
	return w, nil
}

func (w *wavFile) header() []byte {
	data, whole := uint32(math.MaxUint32), uint32(math.MaxUint32)
	if size := w.dataBytes + wavHeaderBytes - 8; w.seekable && size < math.MaxUint32 {
		data, whole = uint32(w.dataBytes), uint32(size)
	}
	le := binary.LittleEndian
	b := le.AppendUint32(append(w.bytes[:0], "RIFF"...), whole)
	b = le.AppendUint32(append(b, "WAVEfmt "...), 16)
	b = le.AppendUint16(b, 1) // PCM
	b = le.AppendUint16(b, uint16(w.channels))
	b = le.AppendUint32(b, uint32(w.rate))
	b = le.AppendUint32(b, uint32(2*w.channels*w.rate))
	b = le.AppendUint16(b, uint16(2*w.channels))
	b = le.AppendUint16(b, 16)
	return le.AppendUint32(append(b, "data"...), data)
}

func (w *wavFile) write(samples []float32) error {
	ring.Quantise(w.rounded, samples)
	b := w.bytes[:0]
	for _, s := range w.rounded {
		b = binary.LittleEndian.AppendUint16(b, uint16(s))
	}
	_, err := w.file.Write(b)
	if err == nil && w.seekable {
		w.dataBytes += int64(len(b))
		_, err = w.file.WriteAt(w.header(), 0)
	}
	return wavError(err)
}

func (w *wavFile) close() error { return wavError(w.file.Close()) }

func wavError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write the WAV file: %w; make room or choose another path", err)
}
