package sender

import (
	"io"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// clip is 25 pictures a second, each followed by its 40 ms of sound.
type clip struct {
	start        time.Duration
	units, limit int
	picture      []byte
	rate         float64
}

func (c *clip) Tracks() []*media.Track {
	return []*media.Track{
		{Kind: media.Video, Codec: media.VP8},
		{Kind: media.Audio, Codec: media.PCMU, SampleRate: 8000, Channels: 1},
		{Kind: media.Audio, Codec: "flac"},
	}
}

func (c *clip) Next(_ syncengine.Time, _ time.Duration, u *programme.Unit) error {
	if c.units == c.limit {
		return io.EOF
	}
	at := c.start + time.Duration(c.units/2)*40*time.Millisecond
	*u = programme.Unit{Track: c.units % 2, Data: c.picture, PTS: at, DTS: at}
	if c.units++; u.Track == 1 {
		u.Data = c.picture[:320]
	}
	return nil
}

func (c *clip) Close() error                                 { return nil }
func (c *clip) Pace() (float64, time.Duration)               { return c.rate, time.Hour }
func (c *clip) Sent(syncengine.Time, int, uint16, int, bool) {}
func (c *clip) Report(syncengine.Time, programme.Feedback)   {}

func TestPacketsArePacedAndSayWhenTheyLeaveAlsoAfterYears(t *testing.T) {
	const tenYears = 10 * 365 * 24 * time.Hour
	s, err := newSequencer(&clip{start: tenYears, limit: -1, picture: make([]byte, 100_000)})
	testkit.Must(t, err)
	var last time.Duration
	var picture []uint32
	for len(picture) < 5 {
		testkit.Must(t, s.load(0, 0))
		for len(s.payloads) > 0 {
			leaves := s.planned
			datagram, _ := s.packet(leaves)
			var p packet.RTP
			p.Parse(datagram)
			offset, _ := p.SendOffset(sendOffsetID)
			f := s.flows[s.unit.Track]
			if p.Timestamp+uint32(offset) != f.timestamp(leaves) || leaves < s.unit.DTS || leaves > s.unit.DTS+spread {
				t.Fatalf("a packet for %v leaves at %v with the offset %d", s.unit.DTS, leaves, offset)
			}
			if s.unit.Track == 0 && leaves-last < 200*time.Microsecond {
				t.Fatalf("a burst at %v", leaves)
			}
			if last = leaves; s.unit.Track == 0 && p.Marker {
				picture = append(picture, p.Timestamp)
			}
		}
	}
	if picture[4]-picture[0] != 4*3600 {
		t.Errorf("timestamps %v", picture)
	}
	if n := testing.AllocsPerRun(10, func() {
		for _ = s.load(0, 0); len(s.payloads) > 0; s.packet(0) {
			s.indexEntry()
			s.report(s.flows[0], 0, time.Time{}, false)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestALocalSourceReportsFirstAndEnds(t *testing.T) {
	var sink testkit.Sink
	source := NewSource(func() (programme.Programme, error) { return &clip{limit: 6, picture: make([]byte, 2000)}, nil })
	testkit.Must(t, source.Run(t.Context(), &sink))
	seen := sink.Seen()
	if tracks := seen.Latest().Tracks; len(seen.RTP) != 12 || tracks[1].PayloadType != 0 || tracks[2].Skipped == "" {
		t.Fatalf("%d packets of %+v", len(seen.RTP), tracks)
	}
	if seen.RTCP[1].Arrived > seen.RTP[0].Arrived {
		t.Error("a packet came before the reports")
	}
	if seen.RTCP[len(seen.RTCP)-1].Arrived < seen.RTP[11].Arrived {
		t.Error("the goodbye did not come last")
	}
}

func TestSteeringSharesTheRateAndRepairsSoundFirst(t *testing.T) {
	c := &clip{rate: 8_000_000}
	s, now := newSteering(c), syncengine.Time(time.Hour)
	if got := s.schedule(now); got != now.Add(-programme.MaxLead) {
		t.Errorf("it leads by %v", now.Sub(got))
	}
	for i := range 100 {
		s.sent(now, 0, 0, 1000-headerBytes, i%2 == 0)
	}
	if wait := s.schedule(now).Sub(now); wait != 100*time.Millisecond-credit {
		t.Errorf("100 kB at 8 Mbit/s hold the next packet for %v", wait)
	}
	for _, r := range []request{{0, 1}, {1, 2}, {0, 3}, {0, 1}, {1, 4}} {
		s.handle(event{request: r}, c.Tracks())
	}
	if want := []request{{1, 2}, {1, 4}, {0, 1}, {0, 3}}; !slices.Equal(s.repairs, want) {
		t.Errorf("repairs %v", s.repairs)
	}
}
