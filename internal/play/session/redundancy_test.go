package session

import (
	"cmp"
	"math"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

type fixedRedundancy struct{ delayMS float64 }

func (f *fixedRedundancy) Redundancy(int) stats.Redundancy {
	return stats.Redundancy{DelayMS: f.delayMS}
}

func TestAutoLatencyAllowsForRedundancyWhileItLasts(t *testing.T) {
	s, err := New(Config{Engine: syncengine.DefaultConfig()})
	if err != nil {
		t.Fatal(err)
	}
	source, now, p := new(fixedRedundancy), syncengine.Time(time.Hour), packet.RTP{Payload: make([]byte, 80)}
	s.Input.Describe(media.Description{Redundancy: source, Tracks: []*media.Track{{Kind: media.Audio, Codec: media.PCMU, Encoding: "PCMU", ClockRate: 8000, SampleRate: 8000, Channels: 1}}})
	var bare float64
	for _, source.delayMS = range []float64{0, 400, 0} {
		for range 1000 {
			p.Sequence, p.Timestamp, now = p.Sequence+1, p.Timestamp+80, now.Add(10*time.Millisecond)
			s.Input.RTP(0, p.Append(nil), now)
			s.Tick(now)
		}
		var r stats.Report
		s.Report(now, &r)
		bare = cmp.Or(bare, r.Sync.TargetLatencyMS)
		if math.Abs(r.Sync.TargetLatencyMS-bare-source.delayMS) > 30 || r.Audio.Network.Redundancy.DelayMS != source.delayMS {
			t.Errorf("for a delay of %v ms the latency is %v ms, with %+v", source.delayMS, r.Sync.TargetLatencyMS, r.Audio.Network)
		}
	}
}
