package srtp

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
)

const (
	shortestSecret = 16
	longestKeyFile = 4 << 10
	stretchSalt    = "playoutd pre-shared key 1"
	stretchRounds  = 50_000
)

// Key is a pre-shared key; the zero value is none. It prints, logs and goes into
// JSON as "(hidden)". Only MarshalText, which writes configuration, reveals it.
type Key struct {
	// A pointer, so that even a dump of a struct that holds a Key shows no secret.
	secret *secret
}

type secret struct {
	text string // as the user gave it
	root []byte
}

// ParseKey reads a secret of at least 16 characters, or @FILE for one in a file.
// The empty string is no key.
func ParseKey(text string) (Key, error) {
	phrase := strings.TrimSpace(text)
	if phrase == "" {
		return Key{}, nil
	}
	if path, ok := strings.CutPrefix(phrase, "@"); ok {
		contents, err := textfile.Read(path, longestKeyFile)
		if err != nil {
			// The error would quote what may be a secret that happens to start with @.
			return Key{}, fmt.Errorf("the key file cannot be read; give @ and the path of a readable text file of at most %d bytes", longestKeyFile)
		}
		phrase = strings.TrimSpace(contents)
	}
	if len(phrase) < shortestSecret {
		return Key{}, fmt.Errorf("the key is too short; give at least %d characters, such as the output of `openssl rand -hex 16`", shortestSecret)
	}
	root, err := pbkdf2.Key(sha256.New, phrase, []byte(stretchSalt), stretchRounds, sha256.Size)
	if err != nil {
		return Key{}, err
	}
	return Key{&secret{text, root}}, nil
}

// IsZero reports whether there is no key.
func (k Key) IsZero() bool { return k.secret == nil }

// UnmarshalText implements encoding.TextUnmarshaler with ParseKey.
func (k *Key) UnmarshalText(text []byte) (err error) {
	*k, err = ParseKey(string(text))
	return err
}

// MarshalText returns what ParseKey was given.
func (k Key) MarshalText() ([]byte, error) {
	if k.IsZero() {
		return []byte{}, nil
	}
	return []byte(k.secret.text), nil
}

// String hides the key.
func (k Key) String() string {
	if k.IsZero() {
		return ""
	}
	return "(hidden)"
}

// MarshalJSON hides the key.
func (k Key) MarshalJSON() ([]byte, error) { return []byte(strconv.Quote(k.String())), nil }

// LogValue hides the key.
func (k Key) LogValue() slog.Value { return slog.StringValue(k.String()) }
