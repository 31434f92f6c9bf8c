package ffmpeg

import (
	"strings"
	"testing"
)

func TestVersionsNameTheLibraries(t *testing.T) {
	if got := Versions(); !strings.Contains(got, "libavcodec.so.") {
		t.Errorf("Versions() = %q", got)
	}
}

func TestMissingLibraryNamesItsPackage(t *testing.T) {
	err := load(&library{index: libavformat.index, name: "libavformat", major: 1})
	if err == nil || !strings.Contains(err.Error(), "install the package libavformat1") {
		t.Errorf("got %v", err)
	}
}
