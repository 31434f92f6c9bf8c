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

func TestLostOpusIsRebuiltFromFECOrConcealed(t *testing.T) {
	const packetBytes = 100 // 20 ms at 40 kbit/s
	lost, noise := []int{20, 35, 50, 51, 66, 80}, map[string]float64{}
	for fec, concealed := range map[string]float64{"1": 0.02, "0": 0.12} {
		// The voice keeps changing its pitch, so that guessing differs from decoding.
		path := filepath.Join(t.TempDir(), "packets")
		testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "aevalsrc=(0.3+0.2*sin(31*t))*sin(1200*t+20*sin(17*t)):s=48000:d=2", "-map", "0", "-c:a", "libopus",
			"-application", "voip", "-cutoff", "8000", "-b:a", "40k", "-vbr", "off", "-fec", fec, "-packet_loss", "25", "-f", "data", path)
		data, err := os.ReadFile(path)
		testkit.Must(t, err)
		packets := slices.Collect(slices.Chunk(data, packetBytes))
		whole, _ := playOpus(t, packets, nil)
		mended, report := playOpus(t, packets, lost)
		if len(mended) != len(whole) || math.Abs(report.SecondsConcealed-concealed) > 1e-3 {
			t.Fatalf("FEC %s: %d samples of %d, and %v s concealed", fec, len(mended), len(whole), report.SecondsConcealed)
		}
		for _, n := range []int{20, 35, 66, 80} {
			for i := n * 1920; i < (n+1)*1920; i++ {
				noise[fec] += math.Pow(float64(mended[i]-whole[i]), 2)
			}
		}
	}
	if t.Log(noise); noise["1"] > noise["0"]/2 {
		t.Errorf("the error's energy is %v with FEC and %v without", noise["1"], noise["0"])
	}
}
