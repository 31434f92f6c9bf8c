// Package playlist reads lists of sources from names, folders and M3U files, and
// decides their order. It has no clock, and opens no media.
package playlist

import (
	"cmp"
	"path"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Item is one entry of a playlist.
type Item struct {
	Name  string // a path or a URL, which may hold a password
	Title string // may be empty
	// Length is the time that a still or a live stream gets; zero if none is given.
	Length time.Duration
	// Watched says that it was found in a folder, so it may still be being copied.
	Watched bool
	// Folder is that of the M3U file which lists it, for Locate.
	Folder string
}

var timed = regexp.MustCompile(`^(.+?)\s+for\s+(\d[\d.hms]*[hms])$`)

// ParseItem reads NAME, or "NAME for 30s".
func ParseItem(text string) Item {
	text = strings.TrimSpace(text)
	if match := timed.FindStringSubmatch(text); match != nil {
		if length, err := time.ParseDuration(match[2]); err == nil {
			return Item{Name: match[1], Length: length}
		}
	}
	return Item{Name: text}
}

var mediaEndings = func() map[string]bool {
	set := map[string]bool{}
	for ending := range strings.FieldsSeq(`3gp aac ac3 aif aiff asf avi bmp flac flv gif jpeg jpg m2t m2ts m2v m4a m4v mka mkv
		mov mp2 mp3 mp4 mpeg mpg mts mxf oga ogg ogv opus png tif tiff ts vob wav webm webp wma wmv`) {
		set["."+ending] = true
	}
	return set
}()

// IsMedia says whether a folder's file of that name is played. Hidden files are not.
func IsMedia(name string) bool {
	return mediaEndings[strings.ToLower(path.Ext(name))] && !strings.HasPrefix(path.Base(name), ".")
}

func isURL(name string) bool { return strings.Contains(name, "://") }

// CompareNatural orders names as file managers do: by the value of numbers, and whatever the case.
func CompareNatural(a, b string) int {
	same := 0 // bytes that cannot decide: those that are equal, up to the last whole letter
	for i := 0; i < min(len(a), len(b)) && a[i] == b[i]; i++ {
		if a[i] < '0' || a[i] > '9' && a[i] < utf8.RuneSelf {
			same = i + 1
		}
	}
	for x, y := a[same:], b[same:]; ; {
		if x == "" || y == "" {
			return cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(a, b))
		}
		var order int
		if m, n := countDigits(x), countDigits(y); m > 0 && n > 0 {
			p, q := strings.TrimLeft(x[:m], "0"), strings.TrimLeft(y[:n], "0")
			order, x, y = cmp.Or(cmp.Compare(len(p), len(q)), strings.Compare(p, q)), x[m:], y[n:]
		} else {
			p, m := utf8.DecodeRuneInString(x)
			q, n := utf8.DecodeRuneInString(y)
			order, x, y = cmp.Compare(rank(p), rank(q)), x[m:], y[n:]
		}
		if order != 0 {
			return order
		}
	}
}

// rank puts "a.mp4" before "a 2.mp4".
func rank(r rune) rune {
	if r == '.' {
		return 0
	}
	return unicode.ToLower(r)
}

func countDigits(s string) (n int) {
	for n < len(s) && s[n] >= '0' && s[n] <= '9' {
		n++
	}
	return n
}
