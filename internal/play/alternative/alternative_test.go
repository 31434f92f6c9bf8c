package alternative

import (
	"log/slog"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

func TestAnAlternativeTakesOverOnlyAfterSilenceAndWithSomethingNew(t *testing.T) {
	var sink testkit.Sink
	s := (&Source{Paths: make([]Path, 2), Log: slog.New(slog.DiscardHandler)}).newSelector(&sink, 0)
	first, second := s.gates[0], s.gates[1]
	for _, g := range s.gates {
		g.Describe(media.Description{Tracks: []*media.Track{{Kind: media.Audio, Codec: media.PCMU}}})
	}
	for i, step := range []struct {
		from     *gate
		sequence uint16
		at       time.Duration
		current  *gate
	}{
		{first, 10, 0, first},
		{second, 11, silence / 2, first},
		{second, 9, 2 * silence, first}, // from a cache
		{second, 11, 2 * silence, second},
		{first, 12, 2*silence + 1, second},
	} {
		step.from.RTP(0, (&packet.RTP{SSRC: 1, Sequence: step.sequence}).Append(nil), syncengine.Time(step.at))
		if s.step(syncengine.Time(step.at)); s.current != step.current {
			t.Fatalf("the wrong source is on after step %d", i)
		}
	}
	if seen := sink.Seen(); len(seen.RTP) != 2 || len(seen.Descriptions) != 1 || first.state.Wanted {
		t.Errorf("the sink got %d packets and %d descriptions; the first path still runs: %v", len(seen.RTP), len(seen.Descriptions), first.state.Wanted)
	}
}
