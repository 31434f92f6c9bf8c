package capture

import (
	"bufio"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/programme"
)

func TestThePaceFollowsAWriterWithAClockOfItsOwnForHours(t *testing.T) {
	for _, c := range []struct {
		ppm   float64
		chunk time.Duration
	}{{200, 21 * time.Millisecond}, {-200, 21 * time.Millisecond}, {200, 125 * time.Millisecond}, {-200, 125 * time.Millisecond}} {
		var p pace
		var now, backlog, written, nextWrite, most time.Duration
		random, gaps := rand.New(rand.NewPCG(1, 2)), 0
		for now < 2*time.Hour {
			for ; nextWrite <= now; backlog += c.chunk {
				written += c.chunk
				nextWrite = time.Duration(float64(written)/(1+c.ppm/1e6)) + time.Duration(random.Int64N(int64(15*time.Millisecond)))
			}
			take, wait := p.next(backlog.Truncate(unitLength), unitLength)
			if most, now = max(most, backlog), now+wait; take {
				backlog -= unitLength
			} else if now > 5*time.Second {
				gaps++
			}
		}
		if gaps > 0 || most > 2*cushion+c.chunk+20*time.Millisecond || math.Abs(p.skew*1e6-c.ppm) > 25 {
			t.Errorf("%+v: %d gaps, a backlog of up to %s, and %.0f ppm", c, gaps, most, p.skew*1e6)
		}
	}
}

func TestAWriterThatWaitsOrPausesGetsTheBoardsClock(t *testing.T) {
	var p pace
	for i := range 10000 {
		playing := i/1000%2 == 0
		backlog := map[bool]time.Duration{true: time.Duration(backlogUnits) * unitLength}[playing]
		if take, wait := p.next(backlog, unitLength); take != playing || wait != unitLength {
			t.Fatalf("unit %d: %v, %s", i, take, wait)
		}
	}
}

func TestEachWAVThatFFmpegPipesArrivesWhole(t *testing.T) {
	t.Parallel()
	for format, coded := range map[string]string{"s16le": "s16be", "s24le": "s24be", "s32le": "s24be", "f32le": "s24be"} {
		path := filepath.Join(t.TempDir(), "sound")
		testkit.Run(t, "sh", "-c", "ffmpeg -v error -f lavfi -i sine=r=32000:d=0.1 -c:a pcm_"+format+" -f wav - >"+path+" -f "+coded+" "+path+".wanted")
		file, err := os.Open(path)
		testkit.Must(t, err)
		defer file.Close()
		p, err := openPipe(t.Context(), file, Flags{})
		testkit.Must(t, err)
		defer p.Close()
		testkit.Eventually(t, "the pipe's end", p.ended.Load)
		var got []byte
		var unit programme.Unit
		for _, err = p.Read(t.Context(), &unit); err == nil; _, err = p.Read(t.Context(), &unit) {
			got = append(got, unit.Data...)
		}
		wanted, _ := os.ReadFile(path + ".wanted")
		if err != io.EOF || string(got) != string(wanted) || unit.PTS != 95*time.Millisecond || p.track.Channels != 1 { //nolint:errorlint // it is not wrapped
			t.Errorf("%s: %v after %d of %d bytes, at %s", format, err, len(got), len(wanted), unit.PTS)
		}
	}
}

func TestWhatWouldPlayAsNoiseIsRefused(t *testing.T) {
	for input, reason := range map[string]string{
		"": "empty", "ID3\x04": "decode it first", "\x00\x00\x00\x20ftypisom": "decode it first", "RIFF....WAVEfmt \x10": "cut short",
		strings.Repeat("G@\x11"+strings.Repeat(".", 185), 4):                                 "decode it first",
		"RIFF....WAVEfmt \x10\x00\x00\x00\x55\x00" + strings.Repeat("\x01", 14) + "data....": "not PCM",
	} {
		if _, err := readHeader(bufio.NewReader(strings.NewReader(input))); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%.12q: %v", input, err)
		}
	}
}
