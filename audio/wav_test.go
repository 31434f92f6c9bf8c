package audio

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestWAVIsValidWhileOpenAndHoldsWhatWasPresented(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "out.wav")
	out, err := Open(Options{Device: "wav:" + path, Rate: 22050, Channels: 1})
	testkit.Must(t, err)
	out.SetGain(0.5)
	out.WriteAt(out.Taken()+2000, tones(22050, 8000, 997))
	testkit.Eventually(t, "the sound to be taken", func() bool { return out.Taken() > 12000 })
	tone := testkit.ReadWAV(t, path).Tone(0)
	if math.Abs(tone.Hz-997) > 0.1 || math.Abs(tone.Level-0.25) > 0.001 {
		t.Errorf("got %+v", tone)
	}
	testkit.Must(t, out.Close())
	<-out.done
	if frames := len(testkit.ReadWAV(t, path).Samples); frames != int(out.Taken()) {
		t.Errorf("%d frames in the file, and %d presented", frames, out.Taken())
	}
}

func TestWAVRunsOnPast4GB(t *testing.T) {
	w, err := createWAV(filepath.Join(t.TempDir(), "long.wav"), 48000, 2, 4)
	testkit.Must(t, err)
	defer w.close()
	reader, err := os.Open(w.file.Name())
	testkit.Must(t, err)
	defer reader.Close()
	w.dataBytes = 1<<32 - 48
	_, err = w.file.Seek(w.dataBytes, io.SeekCurrent) // leaves a hole
	testkit.Must(t, err)
	for _, want := range []uint32{1<<32 - 40, math.MaxUint32, math.MaxUint32} {
		testkit.Must(t, w.write(make([]float32, 4)))
		var size [4]byte
		_, err = reader.ReadAt(size[:], 40)
		testkit.Must(t, err)
		if got := binary.LittleEndian.Uint32(size[:]); got != want {
			t.Errorf("size %#x, want %#x", got, want)
		}
	}
}

func TestWAVErrorsSurface(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	for _, path := range []string{"", folder, filepath.Join(folder, "no", "such")} {
		if _, err := Open(Options{Device: "wav:" + path}); err == nil || errors.Is(err, ErrAbsent) {
			t.Errorf("%q gave %v", path, err)
		}
	}
	pipe := filepath.Join(folder, "pipe")
	testkit.Must(t, syscall.Mkfifo(pipe, 0o600))
	if _, err := Open(Options{Device: "wav:" + pipe}); err == nil || !strings.Contains(err.Error(), "nothing reads") {
		t.Errorf("a pipe with no reader gave %v", err)
	}
	reader, err := os.OpenFile(pipe, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	testkit.Must(t, err)
	out, err := Open(Options{Device: "wav:" + pipe})
	testkit.Must(t, err)
	testkit.Must(t, reader.Close())
	testkit.Eventually(t, "the write error", func() bool { return out.Err() != nil })
	if err := out.Close(); !errors.Is(err, syscall.EPIPE) {
		t.Errorf("got %v", err)
	}
}
