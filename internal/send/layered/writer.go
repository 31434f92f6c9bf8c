package layered

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// writer fills an empty directory, one entry at a time.
type writer struct {
	manifest    Manifest
	dir         string
	index, data *bufferedFile
	record      []byte

	pictures, sound span
}

func newWriter(dir string) (w *writer, err error) {
	w = &writer{dir: dir, manifest: Manifest{Format: formatName, Version: formatVersion}}
	for i := range adapt.Levels {
		w.manifest.Levels = append(w.manifest.Levels, Level{Fidelity: i%Fidelities + 1, Temporal: i/Fidelities + 1})
	}
	if w.index, err = createFile(dir, indexName); err != nil {
		return nil, err
	}
	if w.data, err = createFile(dir, dataName); err != nil {
		w.index.file.Close()
		return nil, err
	}
	return w, nil
}

// add stores an entry and its parts. A part that does not say what is sent for it is sent as it is.
func (w *writer) add(e *entry, parts ...[]byte) error {
	if e.dts.Abs() > longest || (e.pts-e.dts).Abs() > longest {
		return errors.New("its timestamps are damaged; remux it with ffmpeg")
	}
	for i, data := range parts {
		p := &e.parts[i]
		if p.stored, p.crc = len(data), crc32.ChecksumIEEE(data); p.sent == 0 {
			p.sent = len(data)
		}
		if max(p.stored, p.sent) > media.MaxFrameBytes {
			return fmt.Errorf("a frame is larger than the %d MiB that a player takes; scale the file down", media.MaxFrameBytes>>20)
		}
		w.manifest.DataBytes += int64(len(data))
		if _, err := w.data.Write(data); err != nil {
			return err
		}
	}
	if e.kind == sound {
		w.sound.add(e.pts)
		w.manifest.AudioBytes += int64(e.parts[0].sent)
	} else {
		w.pictures.add(e.pts)
		for i, level := range w.manifest.Levels {
			w.manifest.Levels[i].Bytes += int64(e.bytesAt(level))
		}
	}
	w.record = e.append(w.record[:0])
	w.manifest.IndexCRC = crc32.Update(w.manifest.IndexCRC, crc32.IEEETable, w.record)
	_, err := w.index.Write(w.record)
	return err
}

// finish writes the manifest, and puts all on the disk.
func (w *writer) finish() error {
	if w.pictures.count == 0 {
		return errors.New("it has no picture that can be decoded; give a video file")
	}
	if w.sound.count == 0 {
		w.manifest.Audio = nil
	}
	// A loop is seamless if it is as long as the sound, and half a picture more or less does not show.
	w.manifest.Duration = w.pictures.length()
	if w.sound.count > 0 && w.sound.length() > w.pictures.length()-w.pictures.interval()/2 {
		w.manifest.Duration = w.sound.length()
	}
	w.manifest.sortLevels()
	manifest, err := createFile(w.dir, manifestName)
	if err != nil {
		return err
	}
	defer manifest.file.Close()
	encoder := json.NewEncoder(manifest)
	encoder.SetIndent("", "  ")
	return errors.Join(encoder.Encode(&w.manifest), w.data.sync(), w.index.sync(), manifest.sync())
}

func (w *writer) close() {
	w.index.file.Close()
	w.data.file.Close()
}

// span measures how long a track lasts.
type span struct {
	count       int
	first, last time.Duration
}

func (s *span) add(pts time.Duration) {
	if s.count++; s.count == 1 {
		s.first, s.last = pts, pts
	}
	s.first, s.last = min(s.first, pts), max(s.last, pts)
}

func (s *span) interval() time.Duration {
	if s.last-s.first < time.Millisecond {
		return time.Second // a still picture
	}
	return (s.last - s.first) / time.Duration(s.count-1)
}

func (s *span) length() time.Duration { return s.last - s.first + s.interval() }

type bufferedFile struct {
	*bufio.Writer
	file *os.File
}

func createFile(dir, name string) (*bufferedFile, error) {
	file, err := os.Create(filepath.Join(dir, name))
	if err != nil {
		return nil, err
	}
	return &bufferedFile{bufio.NewWriterSize(file, 256<<10), file}, nil
}

func (f *bufferedFile) sync() error {
	if err := f.Flush(); err != nil {
		return err
	}
	return f.file.Sync()
}
