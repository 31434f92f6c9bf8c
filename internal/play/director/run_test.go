package director

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// tape lays mono sound out by its timestamps.
type tape struct {
	testkit.Sink
	samples []float64
	misfits int
}

func (*tape) SourceClock(uint32, syncengine.Time) {}

func (t *tape) AccessUnit(u *media.AccessUnit, _ syncengine.Time) {
	if int(math.Round(float64(u.Timestamp)*48000/media.UnitClockRate)) != len(t.samples) {
		t.misfits++
	}
	t.samples = appendSamples(t.samples, u.Data)
}

func appendSamples(samples []float64, data []byte) []float64 {
	for sample := range slices.Chunk(data, 4) {
		samples = append(samples, float64(math.Float32frombits(binary.LittleEndian.Uint32(sample))))
	}
	return samples
}

func TestAToneCutIntoFourFormatsJoinsToTheSample(t *testing.T) {
	t.Parallel()
	const piece = 14_448 // samples, which fill no codec's frames
	dir, args := t.TempDir(), []string{"-v", "error", "-f", "lavfi", "-i", "sine=f=997:r=48000:d=2"}
	endings := []string{"wav", "flac", "mp3", "m4a", "wav"}
	for i, ending := range endings {
		args = append(args, "-af", fmt.Sprintf("atrim=start_sample=%d:end_sample=%d,asetpts=N/SR/TB", i*piece, (i+1)*piece), "-b:a", "192k",
			filepath.Join(dir, fmt.Sprintf("%d.%s", i+8, ending)))
	}
	testkit.Run(t, "ffmpeg", args...)
	// A lossy encoder leaves its own error at a cut, so the reference is ffmpeg's decoding of each piece.
	var want []float64
	for i, ending := range endings {
		raw := filepath.Join(t.TempDir(), "piece")
		testkit.Run(t, "ffmpeg", "-v", "error", "-i", filepath.Join(dir, fmt.Sprintf("%d.%s", i+8, ending)), "-f", "f32le", raw)
		data, err := os.ReadFile(raw)
		testkit.Must(t, err)
		want = appendSamples(want, data[:4*piece])
	}
	for _, inStep := range []bool{false, true} {
		b, heard := newBench(t, inStep, func(s *config.Settings) { s.Source = dir }), new(tape)
		testkit.Must(t, b.source.Run(t.Context(), heard))
		if heard.misfits > 0 || !slices.EqualFunc(heard.samples, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }) {
			t.Errorf("in step %v: %d samples differ from the %d, or %d units are out of place", inStep, len(heard.samples), len(want), heard.misfits)
		}
	}
}

func TestAListThatIsOverAtOnceStillEnds(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=0.01", filepath.Join(dir, "click.wav"))
	for range 5 {
		b := newBench(t, false, func(s *config.Settings) { s.Source = dir })
		testkit.Must(t, b.source.Run(t.Context(), new(tape)))
		if err := b.List().step(monotime.Now().Add(time.Minute)); !errors.Is(err, ErrFinished) {
			t.Fatalf("a minute later it gives %v", err)
		}
	}
}
