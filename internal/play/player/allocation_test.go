package player

import (
	"context"
	"log/slog"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/input/rtpudp"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/media/testpattern"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/send/sender"
	"github.com/playoutd/playoutd/syncengine"
)

// The count is the whole process's, so it covers the sockets, both jitter buffers,
// RTCP both ways, the decoders, the mix, both outputs and the report.
func TestTheRTPPathAllocatesNothingAmidLossRepairAndJunk(t *testing.T) {
	address := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(testkit.Ports(t, 4)))
	peer, err := sender.New(sender.Options{Open: testpattern.Open, To: []netip.AddrPort{address}})
	testkit.Must(t, err)
	described, err := sdp.Parse(peer.SDP())
	testkit.Must(t, err)
	sent := make(chan error)
	go func() { sent <- peer.Run(t.Context()) }()
	t.Cleanup(func() { testkit.Must(t, <-sent); peer.Close() })

	var counts [2]int
	spoil := func(sink media.Sink, track int, datagram []byte, at syncengine.Time) {
		counts[track]++
		if counts[track]%23 != 0 {
			sink.RTP(track, datagram, at)
		}
		sink.RTP(track, datagram[:counts[track]%12], at)
		sink.RTCP(track, datagram[1:], at)
	}
	sockets := &rtpudp.Source{Media: described.Media, Log: slog.New(slog.DiscardHandler)}
	p := start(t, Options{Source: playing(func(ctx context.Context, sink media.Sink) error { return sockets.Run(ctx, filteredSink{sink, spoil}) })})
	awaitPlay(t, p)
	testkit.WarmScheduler()

	var before, after runtime.MemStats
	var was, is stats.Report
	was.Dropouts, is.Dropouts = make([]stats.Dropout, 0, 16), make([]stats.Dropout, 0, 16)
	// The runtime itself allocates now and then, as when it adds a thread.
	testkit.Eventually(t, "two GOPs with repairs and no allocation", func() bool {
		p.ReportInto(&was)
		p.ReportInto(&is)
		runtime.ReadMemStats(&before)
		time.Sleep(2100 * time.Millisecond)
		p.ReportInto(&is)
		runtime.ReadMemStats(&after)
		repaired := is.Audio.Network.Repaired > was.Audio.Network.Repaired && is.Video.Network.Repaired > was.Video.Network.Repaired
		played := is.Video.FramesShown > was.Video.FramesShown && is.Audio.SecondsPlayed > was.Audio.SecondsPlayed
		return after.Mallocs == before.Mallocs && repaired && played && is.Audio.Network.Malformed > was.Audio.Network.Malformed
	})
}
