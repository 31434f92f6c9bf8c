package tomlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
)

// MaxSize is the size of the largest file, in bytes.
const MaxSize = 256 << 10

// Read returns the text of a file and its real name, which may end in the
// ".txt" that editors add and hide. Where both exist, the one that holds
// settings counts.
func Read(path string) (text, name string, err error) {
	hidden := path + ".txt"
	text, err = readText(path)
	hiddenText, hiddenErr := readText(hidden)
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

// readText refuses a value that depends on guessing a legacy code page: a wrong
// guess would change a name or a password unseen.
func readText(path string) (string, error) {
	text, err := textfile.Read(path, MaxSize)
	if err != nil {
		return "", err
	}
	raw, err := os.ReadFile(path)
	if wide := bytes.Contains(bytes.TrimRight(raw, "\x00"), []byte{0}); err != nil || wide || utf8.Valid(raw) {
		return text, err
	}
	entries, _ := parse(text) // Decode reports bad syntax
	for _, e := range entries {
		entries = append(entries, e.fields...)
	}
	for _, e := range entries {
		if strings.ContainsFunc(text[e.start:e.end], notASCII) {
			return "", fmt.Errorf("%s, line %d: the file is not UTF-8, so the letters of this value are uncertain; save it with the encoding UTF-8", path, e.line)
		}
	}
	return text, nil
}

func notASCII(r rune) bool { return r >= utf8.RuneSelf }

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
