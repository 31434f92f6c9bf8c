// Package audio_test runs the sound devices for real: PortAudio in its helper
// process plays on an ALSA card of the test's own.
package audio_test

import (
	"encoding/binary"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine"
)

var plugin string

func TestMain(m *testing.M) {
	if os.Getenv(parentVariable) != "" {
		playUntilKilled()
	}
	folder, err := os.MkdirTemp("", "card")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	plugin = filepath.Join(folder, "card.so")
	if out, err := exec.Command("gcc", "-shared", "-fPIC", "-DPIC", "-o", plugin, "testdata/card.c", "-lasound").CombinedOutput(); err != nil {
		log.Panicf("build the card: %v\n%s", err, out)
	}
	m.Run()
}

// card is an instance of testdata/card.c.
type card struct {
	folder      string
	rate, width int // width is the bytes in a sample
}

func newCard(t *testing.T, rate, width int) card { return card{t.TempDir(), rate, width} }

// definition is the card in ALSA's configuration language.
func (c card) definition() string {
	format := map[int]string{2: "S16_LE", 3: "S24_3LE", 4: "S32_LE"}[c.width]
	return fmt.Sprintf(`{ type testcard folder %q format %q rate "%d" }`, c.folder, format, c.rate)
}

// configure makes ALSA know these definitions and no others.
func configure(t *testing.T, definitions string) {
	path := filepath.Join(t.TempDir(), "alsa.conf")
	testkit.Must(t, os.WriteFile(path, fmt.Appendf(nil, "pcm_type.testcard.lib %q\n%s\n", plugin, definitions), 0o600))
	t.Setenv("ALSA_CONFIG_PATH", path)
}

func defaultCard(t *testing.T) card {
	c := newCard(t, 48000, 2)
	configure(t, "pcm.default "+c.definition())
	return c
}

func (c card) tell(t *testing.T, order string) {
	testkit.Must(t, os.WriteFile(filepath.Join(c.folder, order), nil, 0o600))
}

func (c card) plugIn(t *testing.T) { testkit.Must(t, os.Remove(filepath.Join(c.folder, "unplugged"))) }

// frame is one stereo frame as it was presented.
type frame struct {
	left, right float64
	at          syncengine.Time
}

func (c card) heard() (frames []frame) {
	b, _ := os.ReadFile(filepath.Join(c.folder, "played")) // absent until the card is opened
	sample := func(b []byte) float64 {
		var word [4]byte
		copy(word[4-c.width:], b)
		return float64(int32(binary.LittleEndian.Uint32(word[:]))) / (1 << 31)
	}
	for len(b) >= 16 {
		at, size := syncengine.Time(binary.LittleEndian.Uint64(b)), int(binary.LittleEndian.Uint64(b[8:]))
		if b = b[16:]; size > len(b) {
			break
		}
		for i := range size / (2 * c.width) {
			frames = append(frames, frame{sample(b[2*i*c.width:]), sample(b[(2*i+1)*c.width:]), at.Add(span(i, c.rate))})
		}
		b = b[size:]
	}
	return frames
}

func span(frames, rate int) time.Duration {
	return time.Duration(frames) * time.Second / time.Duration(rate)
}

func open(t *testing.T, o audio.Options) *audio.Output {
	t.Helper()
	out, err := audio.Open(o)
	testkit.Must(t, err)
	t.Cleanup(func() { _ = out.Close() })
	return out
}
