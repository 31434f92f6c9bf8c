package decoder

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/opus"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// keptSound keeps all the sound that a session has decoded.
type keptSound struct {
	*Sound
	samples []float32
}

func (k *keptSound) Admit(store bool) {
	unit := k.waiting.segments[0]
	samples, _ := k.waiting.pop(unit.frames, make([]float32, unit.frames*unit.channels))
	k.samples = append(k.samples, samples...)
	k.waiting.push(samples, unit.channels, false)
	k.Sound.Admit(store)
}

// playOpus plays 20 ms packets through a session in virtual time.
func playOpus(t *testing.T, packets [][]byte, lost []int) ([]float32, stats.Audio) {
	sound, now := &keptSound{Sound: NewSound(new(Card))}, syncengine.Time(time.Hour)
	s, err := session.New(session.Config{Engine: syncengine.DefaultConfig(), Samples: sound})
	testkit.Must(t, err)
	defer s.Close()
	s.GoOnAir(now)
	s.Input.Describe(media.Description{Tracks: []*media.Track{{Kind: media.Audio, Codec: media.Opus, Encoding: "OPUS", PayloadType: 96, ClockRate: 48000, Channels: 2}}})
	for n, payload := range packets {
		if !slices.Contains(lost, n) {
			s.Input.RTP(0, (&packet.RTP{PayloadType: 96, Sequence: uint16(n), Timestamp: uint32(960 * n), Payload: payload}).Append(nil), now)
		}
		for range 10 {
			now = now.Add(2 * time.Millisecond)
			s.Tick(now)
		}
	}
	var report stats.Report
	s.Report(now, &report)
	return sound.samples, report.Audio
}

// encodeOpus makes 20 ms packets of a voice whose pitch keeps changing, so that guessing differs from decoding.
func encodeOpus(t *testing.T) [][]byte {
	path := filepath.Join(t.TempDir(), "packets")
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "aevalsrc=(0.3+0.2*sin(31*t))*sin(1200*t+20*sin(17*t)):s=48000:d=2", "-map", "0", "-c:a", "libopus",
		"-application", "voip", "-cutoff", "8000", "-b:a", "40k", "-vbr", "off", "-fec", "1", "-packet_loss", "25", "-f", "data", path)
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return slices.Collect(slices.Chunk(data, 100))
}

// guess returns what libopus makes of packet n's place from the ones before it, and from next.
func guess(packets [][]byte, n int, next []byte) []float32 {
	d := opus.New(2)
	defer d.Close()
	for _, p := range packets[max(n-5, 0):n] {
		d.Decode(p)
	}
	return d.Rebuild(next, 960)
}

func TestLostOpusIsRebuiltFromFECOrConcealed(t *testing.T) {
	packets, celt := encodeOpus(t), []byte{0xF8, 0}
	var covered []int // by FEC in the next packet
	for n := 10; n < 95; n++ {
		hasFEC := bitstream.OpusFECSamples(packets[n+1]) == 960
		if slices.Equal(guess(packets, n, packets[n+1]), guess(packets, n, celt)) == hasFEC {
			t.Fatalf("libopus disagrees that packet %d has FEC: %v", n+1, hasFEC)
		}
		if hasFEC && (len(covered) == 0 || n >= covered[len(covered)-1]+8) {
			covered = append(covered, n)
		}
	}
	if len(covered) < 4 {
		t.Fatalf("only packets %v have FEC", covered)
	}
	whole, _ := playOpus(t, packets, nil)
	mended, report := playOpus(t, packets, append(covered, covered[len(covered)-1]-1)) // the last loss is of two
	if len(mended) != len(whole) || report.SecondsConcealed != 0.02 || report.Opus.SecondsConcealed != 0.02 || math.Abs(report.Opus.SecondsRecovered-0.02*float64(len(covered))) > 1e-3 {
		t.Fatalf("%d samples of %d, and %+v", len(mended), len(whole), report)
	}
	var rebuiltError, guessedError float64
	for _, n := range covered {
		for i, guessed := range guess(packets, n, celt) {
			rebuiltError += math.Pow(float64(mended[n*1920+i]-whole[n*1920+i]), 2)
			guessedError += math.Pow(float64(guessed-whole[n*1920+i]), 2)
		}
	}
	if rebuiltError > guessedError/2 {
		t.Errorf("the error's energy is %v with FEC and %v without", rebuiltError, guessedError)
	}
}
