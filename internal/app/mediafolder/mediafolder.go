// Package mediafolder keeps the files that users upload.
package mediafolder

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/play/playlist"
)

const (
	// MaxBytes is the size of the largest upload.
	MaxBytes = 64 << 30
	// Reserve is what is always left free on the disk.
	Reserve     = 128 << 20
	maxUploads  = 4 // at once
	chunkBytes  = 8 << 20
	draftPrefix = ".upload-"
)

// The refusals.
var (
	ErrNoFolder = errors.New("the player has no media folder; give it one with the setting media")
	ErrBadName  = errors.New("give a plain file name, with no folder, that ends as a media file's or an M3U's does")
	ErrTooLarge = fmt.Errorf("an upload may have at most %d GiB", MaxBytes>>30)
	ErrNoRoom   = errors.New("the disk has no room for it; delete some media")
	ErrBusy     = fmt.Errorf("%d uploads are under way; try again when one is done", maxUploads)
)

// Folder is safe for concurrent use.
type Folder struct {
	Path string

	free func(path string) int64 // nil asks the file system

	mu       sync.Mutex
	uploads  int
	promised int64 // bytes that they have yet to write
}

// Listing is the folder's content.
type Listing struct {
	Folder    string `json:"folder"`
	FreeBytes int64  `json:"free_bytes"` // for uploads
	Files     []File `json:"files"`
}

// File is one of the folder's. Its Path is what a playlist calls it.
type File struct {
	Name  string `json:"name"`
	Path  string `json:"path"`
	Bytes int64  `json:"bytes"`
}

func isListed(name string) bool {
	ending := strings.ToLower(filepath.Ext(name))
	return (playlist.IsMedia(name) || ending == ".m3u" || ending == ".m3u8") && name[0] != '.'
}

func (f *Folder) pathOf(name string) (string, error) {
	switch {
	case f.Path == "":
		return "", ErrNoFolder
	case len(name) > 255 || !isListed(name) || !utf8.ValidString(name) || strings.ContainsAny(name, `/\`) ||
		strings.ContainsFunc(name, unicode.IsControl) || name != strings.TrimSpace(name):
		return "", ErrBadName
	}
	return filepath.Join(f.Path, name), nil
}

// room is what uploads may still take. The caller holds the lock.
func (f *Folder) room() int64 {
	if f.free != nil {
		return f.free(f.Path) - Reserve - f.promised
	}
	var disk unix.Statfs_t
	for path := f.Path; unix.Statfs(path, &disk) != nil && path != filepath.Dir(path); { // it may be yet to be made
		path = filepath.Dir(path)
	}
	return int64(disk.Bavail)*int64(disk.Bsize) - Reserve - f.promised //nolint:unconvert // the types differ between boards
}

// List returns the media files in natural order.
func (f *Folder) List() (Listing, error) {
	if f.Path == "" {
		return Listing{}, ErrNoFolder
	}
	entries, err := os.ReadDir(f.Path)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return Listing{}, err
	}
	l := Listing{Folder: f.Path, Files: []File{}}
	for _, e := range entries {
		if info, err := e.Info(); err == nil && !e.IsDir() && isListed(e.Name()) {
			l.Files = append(l.Files, File{e.Name(), filepath.Join(f.Path, e.Name()), info.Size()})
		}
	}
	slices.SortFunc(l.Files, func(a, b File) int { return playlist.CompareNatural(a.Name, b.Name) })
	f.mu.Lock()
	defer f.mu.Unlock()
	l.FreeBytes = max(f.room(), 0)
	return l, nil
}

// Remove deletes a file.
func (f *Folder) Remove(name string) error {
	path, err := f.pathOf(name)
	if err != nil {
		return err
	}
	return unix.Unlink(path)
}

// Store writes a file of a known size. It appears whole or not at all, in place of any of that name.
func (f *Folder) Store(name string, size int64, content io.Reader) error {
	path, err := f.pathOf(name)
	if err != nil {
		return err
	}
	if err := f.begin(size); err != nil {
		return err
	}
	left := size
	defer func() { f.account(-1, left) }()
	draft, err := os.CreateTemp(f.Path, draftPrefix)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	for left > 0 && err == nil {
		var n int64
		n, err = io.CopyN(draft, content, min(left, chunkBytes))
		// Each chunk is flushed, or a slow card would hold playback up behind all of them.
		if left, err = left-n, cmp.Or(err, draft.Sync()); !f.account(0, n) {
			err = ErrNoRoom
		}
	}
	_ = draft.Chmod(0o644) // FAT has no modes
	if err := cmp.Or(err, draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(f.Path)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}

func (f *Folder) begin(size int64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if entries, _ := os.ReadDir(f.Path); f.uploads == 0 {
		for _, e := range entries {
			if strings.HasPrefix(e.Name(), draftPrefix) {
				_ = os.Remove(filepath.Join(f.Path, e.Name())) // a power cut left it
			}
		}
	}
	switch {
	case size > MaxBytes:
		return ErrTooLarge
	case f.uploads == maxUploads:
		return ErrBusy
	case size > f.room():
		return ErrNoRoom
	}
	if err := os.MkdirAll(f.Path, 0o755); err != nil {
		return err
	}
	f.uploads, f.promised = f.uploads+1, f.promised+size
	return nil
}

// account takes bytes off what is promised, and says whether the rest still fits.
func (f *Folder) account(uploads int, bytes int64) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.uploads, f.promised = f.uploads+uploads, f.promised-bytes
	return f.room() > -Reserve/2
}
