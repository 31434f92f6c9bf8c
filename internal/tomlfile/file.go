package tomlfile

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/playoutd/playoutd/internal/textfile"
)

// MaxSize is the size of the largest file, in bytes.
const MaxSize = 256 << 10

// Read returns the text of a file and its real name, which may end in the
// ".txt" that editors add and hide. Where both exist, the one that holds
// settings counts.
func Read(path string) (text, name string, err error) {
	hidden := path + ".txt"
	text, err = textfile.Read(path, MaxSize)
	hiddenText, hiddenErr := textfile.Read(hidden, MaxSize)
	switch {
	case errors.Is(hiddenErr, fs.ErrNotExist):
		return text, path, err
	case errors.Is(err, fs.ErrNotExist), err == nil && isBlank(text):
		return hiddenText, hidden, hiddenErr
	case err == nil && hiddenErr == nil && !isBlank(hiddenText) && hiddenText != text:
		return "", path, fmt.Errorf("both %s and %s hold settings; delete one of them", path, hidden)
	}
	return text, path, err
}

func isBlank(text string) bool {
	entries, err := parse(text)
	return err == nil && len(entries) == 0
}

// Load is Read, then Decode.
func Load(path string, target any) error {
	text, name, err := Read(path)
	if err != nil {
		return err
	}
	if err := Decode(text, target); err != nil {
		return fmt.Errorf("%s, %w", name, err)
	}
	return nil
}
