package playlist

import (
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// extinf is the seconds, any attributes, and the title.
var extinf = regexp.MustCompile(`(?i)^#\s*EXTINF\s*:\s*(-?[\d.]*)(?:"[^"]*"|[^,])*,?(.*)$`)

// ParseM3U reads a list whose relative paths start from a folder.
func ParseM3U(text, folder string) (items []Item) {
	var described Item
	for line := range strings.Lines(text) {
		switch line = strings.TrimFunc(line, isBlank); {
		case line == "":
		case line[0] == '#':
			if match := extinf.FindStringSubmatch(line); match != nil {
				described = Item{Title: strings.TrimSpace(match[2])}
				if seconds, _ := strconv.ParseFloat(match[1], 64); seconds > 0 && seconds < 1e9 {
					described.Length = time.Duration(seconds * float64(time.Second))
				}
			}
		default:
			item := ParseItem(line)
			if item.Name, item.Title, item.Folder = resolve(item.Name, folder), described.Title, folder; item.Length == 0 {
				item.Length = described.Length
			}
			items, described = append(items, item), Item{}
		}
	}
	return items
}

func isBlank(r rune) bool { return r <= ' ' || r == '\u00a0' || r == '\u200b' }

// resolve turns an entry into a URL or a path of this machine.
func resolve(name, folder string) string {
	if len(name) > 2 && name[0] == '"' && name[len(name)-1] == '"' { // Windows's "Copy as path"
		name = name[1 : len(name)-1]
	}
	if len(name) > 7 && strings.EqualFold(name[:7], "file://") {
		name = unescape(strings.TrimPrefix(name[7:], "localhost"))
	} else if isURL(name) {
		return name
	}
	if name = strings.ReplaceAll(name, `\`, "/"); filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(folder, name)
}

func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}

// Locate finds a listed file that is not where a list from another machine says.
// It tries ever shorter ends of its path below the list's folder, whatever their
// case, accents' encoding or URL escapes. If none fits, it returns the name.
func Locate(name, folder string) string {
	if _, err := os.Stat(name); err == nil || folder == "" || isURL(name) {
		return name
	}
	for parts := strings.Split(name, "/"); len(parts) > 0; parts = parts[1:] {
		if found, ok := descend(folder, parts); ok {
			return found
		}
	}
	return name
}

func descend(folder string, parts []string) (string, bool) {
	for _, part := range parts {
		entries, _ := os.ReadDir(folder) // then nothing matches
		plain, unescaped := norm.NFC.String(part), norm.NFC.String(unescape(part))
		at := slices.IndexFunc(entries, func(e os.DirEntry) bool {
			name := norm.NFC.String(e.Name())
			return strings.EqualFold(name, plain) || strings.EqualFold(name, unescaped)
		})
		if at < 0 {
			return "", false
		}
		folder = filepath.Join(folder, entries[at].Name())
	}
	return folder, true
}
