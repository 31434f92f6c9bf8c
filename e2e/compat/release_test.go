//go:build compat

// Package compat_test holds today's build against a release. `make compat` runs it.
package compat_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// releaseTree holds the release's source, and its program in bin.
var releaseTree = os.Getenv("RELEASE_TREE")

func programs(t *testing.T) (released, today string) {
	if releaseTree == "" {
		t.Fatal("RELEASE_TREE is not set; run make compat")
	}
	return filepath.Join(releaseTree, "bin", "playoutd"), testkit.Playoutd(t)
}

// bothWays runs a test with the release at one end and today's build at the other, and then the reverse.
func bothWays(t *testing.T, test func(t *testing.T, first, second string)) {
	released, today := programs(t)
	t.Run("release first", func(t *testing.T) { t.Parallel(); test(t, released, today) })
	t.Run("today first", func(t *testing.T) { t.Parallel(); test(t, today, released) })
}

// keeps fails for each name of the release's that today's build lacks.
func keeps(t *testing.T, what string, released, today []string) {
	t.Helper()
	if len(released) == 0 {
		t.Fatalf("found no %s in the release, so this test is blind", what)
	}
	for _, name := range released {
		if !slices.Contains(today, name) {
			t.Errorf("%s %s is gone", what, name)
		}
	}
}

// matches returns the first group of each match, once.
func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// sourceOf joins the product's own files of one kind under some folders.
func sourceOf(t *testing.T, root, ending string, folders ...string) string {
	var all strings.Builder
	for _, folder := range folders {
		testkit.Must(t, filepath.WalkDir(filepath.Join(root, folder), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ending) || strings.HasSuffix(path, "_test.go") {
				return err
			}
			text, err := os.ReadFile(path)
			all.Write(text)
			return err
		}))
	}
	return all.String()
}

func clip(t *testing.T) string {
	return testkit.MakeClip(t, "clip.mp4", "-c:v libx264 -pix_fmt yuv420p -g 25 -c:a aac")
}

// plays starts a player, and waits until it has presented the clip's tone and pictures.
func plays(t *testing.T, program string, arguments ...string) {
	t.Helper()
	folder := t.TempDir()
	sound, pictures := filepath.Join(folder, "sound.wav"), filepath.Join(folder, "pictures.y4m")
	player := testkit.Start(t, program, append(arguments, "--latency", "400ms", "--audio", "wav:"+sound, "--video", "y4m:"+pictures)...)
	testkit.AwaitFile(t, pictures, 30*128*96*3/2)
	testkit.AwaitFile(t, sound, 100_000)
	player.Stop()
	if tone := testkit.ReadWAV(t, sound).Tone(0); tone.Hz < testkit.ClipHz-10 || tone.Hz > testkit.ClipHz+10 {
		t.Errorf("the sound is %+v", tone)
	}
}
