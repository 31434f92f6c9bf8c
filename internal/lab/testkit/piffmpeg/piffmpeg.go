// Package piffmpeg builds a fake of Raspberry Pi's libavcodec, with its hardware decoders.
package piffmpeg

import (
	_ "embed"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

//go:embed testdata/avcodec.c
var source []byte

// Build puts the fake in a folder, for LD_LIBRARY_PATH.
func Build(t testing.TB, folder string) {
	ask := func(flag string) string { return strings.TrimSpace(testkit.Run(t, "pkg-config", flag, "libavcodec")) }
	major, _, _ := strings.Cut(ask("--modversion"), ".")
	soname := "libavcodec.so." + major
	system, work := filepath.Join(ask("--variable=libdir"), soname), t.TempDir()
	file, stub := filepath.Join(work, "avcodec.c"), filepath.Join(work, "stub.so")
	testkit.Must(t, os.WriteFile(file, source, 0o600))
	// The two have one name, so the fake must depend on the system's by its path.
	testkit.Run(t, "gcc", "-shared", "-xc", "/dev/null", "-o", stub, "-Wl,-soname,"+system)
	testkit.Run(t, "gcc", "-shared", "-fPIC", "-DSYSTEM_AVCODEC="+strconv.Quote(system), "-o", filepath.Join(folder, soname),
		file, "-Wl,-Bsymbolic,--no-as-needed", stub, "-lavutil")
}
