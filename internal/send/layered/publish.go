package layered

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// publish has fill write a directory beside dir, and then gives it dir's name
// in one step. A reader, or a power cut, sees the old directory or the new.
func publish(dir string, fill func(draft string) error) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(dir); err == nil {
		dir = target
	}
	if err := checkReplaceable(dir); err != nil {
		return err
	}
	parent := filepath.Dir(dir)
	private, err := os.MkdirTemp(parent, "."+filepath.Base(dir)+".partial-")
	if err != nil {
		return fmt.Errorf("cannot write in %s: %w; choose another place with -o", parent, errors.Unwrap(err))
	}
	defer os.RemoveAll(private)
	draft := filepath.Join(private, "layers") // made as the umask says
	if err := os.Mkdir(draft, 0o777); err != nil {
		return err
	}
	if err := fill(draft); err != nil {
		return err
	}
	if err := errors.Join(syncDir(draft), checkReplaceable(dir)); err != nil {
		return err
	}
	if IsStore(dir) {
		err = unix.Renameat2(unix.AT_FDCWD, draft, unix.AT_FDCWD, dir, unix.RENAME_EXCHANGE)
	} else {
		err = unix.Rename(draft, dir) // unlike os.Rename, it replaces an empty directory
	}
	if err != nil {
		return fmt.Errorf("cannot replace %s: %w; name a new directory with -o", dir, err)
	}
	return syncDir(parent)
}

// checkReplaceable accepts only a place where nothing but earlier layers would be lost.
func checkReplaceable(dir string) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("cannot use %s: %w; name a new directory with -o", dir, errors.Unwrap(err))
	}
	for _, e := range entries {
		if name := e.Name(); !IsStore(dir) || e.IsDir() || name != manifestName && name != indexName && name != dataName {
			return fmt.Errorf("%s holds %s, which would be lost; name a new directory with -o", dir, name)
		}
	}
	return nil
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
