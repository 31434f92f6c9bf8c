package playlist

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
)

const (
	// MaxItems is the length of the longest playlist.
	MaxItems = 100_000
	maxDepth = 8 // of folders and lists within each other
	maxBytes = 32 << 20
	// settleTime is how long a file must have stayed unchanged to count as copied.
	settleTime = 2 * time.Second
)

var errTooLong = fmt.Errorf("the playlist has more than %d items; split it, or name a smaller folder", MaxItems)

// Listing is what some names came to when they were read.
type Listing struct {
	Items []Item
	// HasFolder says that more items may appear.
	HasFolder bool

	read map[string]fs.FileInfo // each folder and list; nil if it was missing
	open []fs.FileInfo          // those that are being read
}

// IsList says whether a name is a folder or an M3U file, or gives an item's time.
func IsList(name string) bool {
	item := ParseItem(name)
	if info, err := os.Stat(item.Name); item.Length > 0 || err == nil && info.IsDir() || strings.HasSuffix(name, "/") && !isURL(name) {
		return true
	}
	text, err := readList(item.Name)
	return text != "" || err != nil
}

// readList returns nothing for what is not a list, as an HLS index is not.
func readList(name string) (string, error) {
	if ending := strings.ToLower(filepath.Ext(strings.TrimSuffix(name, ".txt"))); ending != ".m3u" && ending != ".m3u8" || isURL(name) {
		return "", nil
	}
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
		return "", err
	}
	text, err := textfile.Read(name, maxBytes)
	if strings.Contains(text, "#EXT-X-TARGETDURATION") || strings.Contains(text, "#EXT-X-STREAM-INF") {
		return "", nil
	}
	return text + "\n", err
}

// Expand replaces each folder and M3U file by its items. It looks at no media file.
func Expand(names []string) (*Listing, error) {
	l := &Listing{read: map[string]fs.FileInfo{}}
	for _, name := range names {
		if err := l.add(ParseItem(name)); err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (l *Listing) add(item Item) error {
	if !IsMedia(item.Name) && !isURL(item.Name) {
		if listed, err := l.addWithin(item); listed || err != nil {
			return err
		}
	}
	if l.Items = append(l.Items, item); len(l.Items) > MaxItems {
		return errTooLong
	}
	return nil
}

// addWithin adds the items of a folder or a list, and says whether it was one.
func (l *Listing) addWithin(outer Item) (listed bool, err error) {
	info, err := os.Stat(outer.Name)
	if l.read[outer.Name] = info; len(l.read) > MaxItems {
		return false, errTooLong
	} else if err != nil {
		return false, nil //nolint:nilerr // it is named as missing when its turn comes
	}
	var items []Item
	if info.IsDir() {
		items, l.HasFolder = readFolder(outer.Name), true
	} else if text, err := readList(outer.Name); text == "" || err != nil {
		return false, err
	} else {
		items = ParseM3U(text, filepath.Dir(outer.Name))
	}
	if len(l.open) == maxDepth || slices.ContainsFunc(l.open, func(other fs.FileInfo) bool { return os.SameFile(other, info) }) {
		return true, nil
	}
	l.open, l.Items = append(l.open, info), slices.Grow(l.Items, min(len(items), MaxItems))
	defer func() { l.open = l.open[:len(l.open)-1] }()
	for _, item := range items {
		if item.Length == 0 {
			item.Length = outer.Length
		}
		if err := l.add(item); err != nil {
			return true, err
		}
	}
	return true, nil
}

// readFolder lists media files and folders, without those that systems hide there.
func readFolder(folder string) (items []Item) {
	dir, err := os.Open(folder)
	if err != nil {
		return nil
	}
	defer dir.Close()
	entries, _ := dir.ReadDir(0) // what could be read still plays
	names := make([]string, 0, len(entries))
	for _, e := range entries {
		name := e.Name()
		hidden := strings.ContainsAny(name[:1], ".$@") || name == "System Volume Information" || name == "__MACOSX"
		if e.IsDir() && !hidden || !e.IsDir() && IsMedia(name) {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, CompareNatural)
	items, prefix := make([]Item, len(names)), strings.TrimSuffix(filepath.Join(folder, "x"), "x")
	for i, name := range names {
		items[i] = Item{Name: prefix + name, Watched: true}
	}
	return items
}

// Stale says whether any of the folders or lists has changed since.
func (l *Listing) Stale() bool {
	for name, was := range l.read {
		is, err := os.Stat(name)
		if (err != nil) != (was == nil) || err == nil && !(os.SameFile(was, is) && was.ModTime().Equal(is.ModTime()) && was.Size() == is.Size()) {
			return true
		}
	}
	return false
}

// BeingCopied says whether a file is open for writing, or has changed both
// lately and after the playlist began.
func BeingCopied(name string, began, now time.Time) bool {
	file, err := os.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	var stat unix.Stat_t
	if unix.Fstat(int(file.Fd()), &stat) == nil {
		if changed := time.Unix(stat.Ctim.Unix()); changed.After(began) && now.Sub(changed).Abs() < settleTime {
			return true
		}
	}
	// A read lease is refused while there is a writer (fcntl(2)). Closing the file ends it.
	_, err = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK)
	return errors.Is(err, unix.EAGAIN)
}
