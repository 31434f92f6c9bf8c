package testkit

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// ClipHz is the tone of every MakeClip.
const ClipHz = 1000

// MakeClip encodes one second of 25 different pictures and a tone, with ffmpeg's
// options for the codecs. The name's ending chooses the container.
func MakeClip(t testing.TB, name, options string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	arguments := strings.Fields("-v error -f lavfi -i testsrc2=s=128x96:r=25:d=1 -f lavfi -i sine=1000:r=48000:d=1 " + options)
	Run(t, "ffmpeg", append(arguments, path)...)
	return path
}

// AwaitFile waits until a file holds at least so many bytes.
func AwaitFile(t testing.TB, path string, size int64) {
	t.Helper()
	Eventually(t, path+" to be written", func() bool {
		info, err := os.Stat(path)
		return err == nil && info.Size() >= size
	})
}

// ReadCounters reads the file that the --report of serve or relay wrote.
func ReadCounters(t testing.TB, path string) (counters map[string]int) {
	t.Helper()
	text, err := os.ReadFile(path)
	Must(t, err)
	Must(t, json.Unmarshal(text, &counters))
	return counters
}
