package display_test

import (
	"errors"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

func TestY4MHoldsWhatWasPresented(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "out.y4m")
	screen := open(t, display.Options{Device: "y4m:" + path, Converter: ffmpeg.NewScaler()})
	testkit.Show(t, screen, sketch(65, 33, "RG/BW"))
	testkit.Must(t, screen.Prepare(sketch(65, 33, "M"))) // never flipped
	testkit.Show(t, screen, testkit.Paint(display.NewPicture(display.NV12, 100, 100), "YC"))
	_, err := screen.Flip()
	testkit.Must(t, err)
	testkit.Must(t, screen.Close())

	file := testkit.ReadY4M(t, path)
	if file.Width != 65 || file.Height != 33 || len(file.Frames) != 3 {
		t.Fatalf("%d frames of %dx%d", len(file.Frames), file.Width, file.Height)
	}
	for i, want := range []string{"RG/BW", ".YC.", ".YC."} {
		testkit.Resembles(t, file.Frames[i], want)
	}
	probed := testkit.Run(t, "ffprobe", "-v", "error", "-count_frames", "-show_entries", "stream=width,nb_read_frames", "-of", "csv=p=0", path)
	if strings.TrimSpace(probed) != "65,3" {
		t.Errorf("ffprobe sees %s", probed)
	}
}

func TestY4MDoesNotAllocate(t *testing.T) {
	screen := open(t, display.Options{Device: "y4m:/dev/null", Converter: ffmpeg.NewScaler(), Layout: display.Layout{Columns: 2, Rotate: 90}})
	testkit.ShowsWithoutAllocating(t, screen, sketch(64, 36, "RG"))
}

func TestY4MReportsAFullDisk(t *testing.T) {
	screen := open(t, display.Options{Device: "y4m:/dev/full"})
	_ = screen.Prepare(sketch(8, 8, "R")) // the header may have failed already
	testkit.Eventually(t, "the error", func() bool { return screen.Check() != nil })
	if err := screen.Close(); !errors.Is(err, syscall.ENOSPC) || errors.Is(err, display.ErrAbsent) {
		t.Errorf("got %v", err)
	}
}

func TestY4MPipeIsAbsentUntilItHasAReader(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	testkit.Must(t, syscall.Mkfifo(path, 0o600))
	if _, err := display.Open(display.Options{Device: "y4m:" + path}); !errors.Is(err, display.ErrAbsent) {
		t.Errorf("got %v", err)
	}
}
