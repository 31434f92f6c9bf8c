// Package textfile decodes the text files that users write, in whatever form
// their editor saved them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read decodes a file of at most limit bytes. Its errors name the file, and
// wrap those of package os.
func Read(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if len(data) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d KiB; check that it is the right file", path, limit>>10)
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// A mark in mid-file is left where two files were joined.
var tidy = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "")

// Decode returns UTF-8 with "\n" line ends and no byte-order mark. It takes
// UTF-8, UTF-16 with or without a mark, and UTF-32 with one. Anything else is
// read as Windows-1252.
func Decode(data []byte) (string, error) {
	decoded, err := encodingOf(data).NewDecoder().Bytes(data)
	if err != nil {
		return "", fmt.Errorf("its text cannot be decoded (%w); save it as UTF-8", err)
	}
	text := strings.TrimRight(tidy.Replace(string(decoded)), "\x00\x1a") // padding, and DOS's end mark
	switch {
	case strings.HasPrefix(text, `{\rtf`):
		return "", errors.New("it is rich text (RTF); save it as plain text (in TextEdit: Format, Make Plain Text)")
	case strings.Contains(text, "\x00"):
		return "", errors.New("it is not a text file; check its name, or save it as plain text")
	}
	return text, nil
}

func encodingOf(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	var zeros [2]int // at even and at odd offsets; ASCII in UTF-16 has one in each pair
	for i, b := range bytes.TrimRight(data, "\x00") {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros[1] > len(data)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros[0] > len(data)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case starts("\xef\xbb\xbf"), utf8.Valid(data):
		return unicode.UTF8
	}
	return charmap.Windows1252
}
