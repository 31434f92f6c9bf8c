package layered

import (
	"errors"
	"io"
)

// Extract writes the pictures of a layered directory as an elementary stream.
// It asks level before each picture, and switches as a sender would.
func Extract(out io.Writer, dir string, level func() int) error {
	store, err := openStore(dir)
	if err != nil {
		return err
	}
	defer store.close()
	pictures := switcher{store: store}
	for {
		var e entry
		var data []byte
		err := store.next(&e)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && e.kind != sound {
			data, err = pictures.picture(&e, level())
		}
		if err != nil {
			return store.explain(err)
		}
		if _, err := out.Write(data); err != nil {
			return err
		}
	}
}
