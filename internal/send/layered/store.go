package layered

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"slices"
)

// store reads a layered directory from start to end.
type store struct {
	*Manifest
	dir         string
	index, data *os.File
	entries     *bufio.Reader
	offset      int64 // of the next entry's parts
	buffer      []byte
	parts       [Fidelities][]byte
}

func openStore(dir string) (*store, error) {
	s := &store{dir: dir}
	if err := s.open(); err != nil {
		s.close()
		return nil, s.explain(err)
	}
	return s, nil
}

func (s *store) explain(err error) error {
	return fmt.Errorf("cannot read the layers in %s: %w", s.dir, err)
}

func (s *store) open() error {
	root, err := os.OpenRoot(s.dir) // so that all files are of one edition
	if err != nil {
		return err
	}
	defer root.Close()
	manifest, err := root.Open(manifestName)
	if errors.Is(err, fs.ErrNotExist) {
		return errors.New("there are none; make them with playoutd layer FILE -o DIR")
	} else if err != nil {
		return err
	}
	defer manifest.Close()
	text, err := io.ReadAll(io.LimitReader(manifest, 1<<20))
	if err != nil {
		return err
	}
	if s.Manifest, err = parseManifest(text); err != nil {
		return err
	}
	if s.index, err = root.Open(indexName); err == nil {
		s.data, err = root.Open(dataName)
	}
	if err != nil {
		return fmt.Errorf("%w; run playoutd layer again", err)
	}
	sum := crc32.NewIEEE()
	length, err := io.Copy(sum, s.index)
	if err != nil {
		return err
	}
	if size, err := s.data.Seek(0, io.SeekEnd); err != nil || size != s.DataBytes || length == 0 || sum.Sum32() != s.IndexCRC {
		return errDamaged
	}
	s.entries = bufio.NewReader(s.index)
	return s.rewind()
}

func (s *store) rewind() error {
	_, err := s.index.Seek(0, io.SeekStart)
	s.entries.Reset(s.index)
	s.offset = 0
	return err
}

// next reads an entry, or returns io.EOF.
func (s *store) next(e *entry) error {
	if err := e.read(s.entries); err != nil {
		return err
	}
	if e.kind == sound && s.Audio == nil {
		return errDamaged
	}
	e.offset = s.offset
	for _, p := range e.usedParts() {
		s.offset += int64(p.stored)
	}
	return nil
}

// read returns an entry's parts from first up to end, checked, until the next call.
func (s *store) read(e *entry, first, end int) ([][]byte, error) {
	offset, size := e.offset, 0
	for i, p := range e.parts[:end] {
		if i < first {
			offset += int64(p.stored)
		} else {
			size += p.stored
		}
	}
	s.buffer = slices.Grow(s.buffer[:0], size)[:size]
	if _, err := s.data.ReadAt(s.buffer, offset); err != nil {
		return nil, errDamaged
	}
	rest := s.buffer
	for i := first; i < end; i++ {
		s.parts[i], rest = rest[:e.parts[i].stored], rest[e.parts[i].stored:]
		if crc32.ChecksumIEEE(s.parts[i]) != e.parts[i].crc {
			return nil, errDamaged
		}
	}
	return s.parts[first:end], nil
}

// close is safe on files that were never opened.
func (s *store) close() {
	s.index.Close()
	s.data.Close()
}
