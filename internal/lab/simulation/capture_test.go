package simulation

import (
	"context"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/input/pcap"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

var quiet = slog.New(slog.DiscardHandler)

// call is a source of G.711 in 20 ms packets, whose path holds all packets for a while, five seconds in.
type call struct{ length, hold time.Duration }

func (c call) Run(_ context.Context, sink media.Sink) error {
	const parsed, heldAt = 20 * ms, 5 * time.Second
	track := &media.Track{PayloadType: 0, RTP: netip.MustParseAddrPort("127.0.0.1:5004")}
	depacketize.Resolve(track)
	sink.Describe(media.Description{Tracks: []*media.Track{track}})
	start := monotime.Now()
	for n := range int(c.length / parsed) {
		at := time.Duration(n) * parsed
		if at >= heldAt {
			at = max(at, heldAt+c.hold)
		}
		p := packet.RTP{SSRC: 1, Sequence: uint16(n), Timestamp: uint32(160 * n), Payload: make([]byte, 160)}
		sink.RTP(0, p.Append(nil), start.Add(at))
	}
	return nil
}

func record(t *testing.T, c call) string {
	path := filepath.Join(t.TempDir(), "call.pcap")
	recorder, err := pcap.Record(c, path, nil, quiet)
	testkit.Must(t, err)
	testkit.Must(t, recorder.Run(t.Context(), new(testkit.Counter)))
	return path
}

func TestACaptureNeedsAsMuchMoreAsItsPacketsWereHeld(t *testing.T) {
	t.Parallel()
	need := func(hold time.Duration) time.Duration {
		r, err := AdviseOnCapture(t.Context(), record(t, call{7 * time.Second, hold}), "", 0, quiet)
		return needed(t, r, err)
	}
	if even, held := need(0), need(150*ms); even > 100*ms || (held-even-150*ms).Abs() > 15*ms {
		t.Errorf("%v, and %v with a hold of 150 ms", even, held)
	}
}

func TestWhatIsNoUsableCaptureIsExplained(t *testing.T) {
	text := filepath.Join(t.TempDir(), "notes.txt")
	testkit.Must(t, os.WriteFile(text, []byte("hello"), 0o600))
	for path, want := range map[string]string{
		text: "is not a capture", t.TempDir(): "is not a file", record(t, call{length: 500 * ms}): "has under 1s of media",
	} {
		if _, err := AdviseOnCapture(t.Context(), path, "", 0, quiet); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
