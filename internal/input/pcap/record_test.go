package pcap

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// reconnecting is a source whose format changes each time it is run.
type reconnecting struct{ runs int }

func (s *reconnecting) Run(_ context.Context, sink media.Sink) error {
	s.runs++
	session, err := sdp.Parse("m=text 0 RTP/AVP 100\nm=video 0 RTP/AVP 96\na=rtpmap:96 H264/90000\na=crypto:hush\nm=audio 0 RTP/AVP 96\na=rtpmap:96 " +
		[]string{"L16/8000", "OPUS/48000/2"}[s.runs%2])
	sink.Describe(media.Description{Tracks: session.Tracks(), Starts: map[int]uint32{1: uint32(s.runs), 2: 77}})
	video, audio := &talker{payloadType: 96, ssrc: 1}, &talker{payloadType: 96, ssrc: 2}
	for i, now := 0, monotime.Now().Add(time.Duration(s.runs)*time.Second); i < 10; i, now = i+1, now.Add(20_000_123) {
		sink.RTP(1, video.next(), now)
		sink.RTCP(2, packet.SenderReport{SSRC: 2}.Append(nil), now)
		sink.RTP(2, []byte("junk"), now)
		sink.RTP(2, audio.next(), now)
	}
	return err
}

func TestARecordingReplaysAsItArrived(t *testing.T) {
	path := filepath.Join(t.TempDir(), "field.pcap")
	source, err := Record(new(reconnecting), path, nil, quiet)
	testkit.Must(t, err)
	var sink testkit.Sink
	testkit.Must(t, source.Run(t.Context(), &sink))
	testkit.Must(t, source.Run(t.Context(), &sink))
	file, err := os.ReadFile(path)
	testkit.Must(t, err)

	live := sink.Seen()
	again, _ := replayed(t, file, "", "")
	expect(t, again.RTP, "0:h264/90000*20 1:opus/48000*20 1:l16/8000*20 ")
	expect(t, again.RTCP, "1:opus/48000*10 1:l16/8000*10 ")
	for i, d := range again.RTP {
		if !bytes.Equal(d.Data, live.RTP[i].Data) || d.Arrived-again.RTP[0].Arrived != live.RTP[i].Arrived-live.RTP[0].Arrived {
			t.Fatalf("packet %d differs", i)
		}
	}
	if starts := again.Latest().Starts; starts[0] != 2 || starts[1] != 77 || bytes.Contains(file, []byte("hush")) {
		t.Errorf("starts are %v, or a key was recorded", starts)
	}

	source, err = Record(new(reconnecting), path, nil, quiet)
	testkit.Must(t, err)
	testkit.Must(t, source.Run(t.Context(), &sink))
	if kept, _ := os.ReadFile(previousName(path)); !bytes.Equal(kept, file) {
		t.Error("the earlier recording was lost")
	}
}

func TestAFullDiskStopsOnlyTheRecording(t *testing.T) {
	var log bytes.Buffer
	source, err := Record(new(reconnecting), "/dev/full", nil, slog.New(slog.NewTextHandler(&log, nil)))
	testkit.Must(t, err)
	var sink testkit.Sink
	testkit.Must(t, source.Run(t.Context(), &sink))
	if len(sink.Seen().RTP) != 30 || !strings.Contains(log.String(), "no space left") {
		t.Errorf("%d packets, and %q", len(sink.Seen().RTP), &log)
	}
}

func TestAStuckDiskNeitherBlocksNorAllocates(t *testing.T) {
	sink, packet := &recordingSink{new(testkit.Counter), newRecordBuffer()}, make([]byte, 1400)
	allocations := allocs.Count(func() {
		for range tapeBytes / 2 / 1000 {
			sink.RTP(0, packet, 1)
		}
	})
	if allocations != 0 || sink.buffer.dropped.Load() == 0 {
		t.Errorf("%v allocations and %d drops", allocations, sink.buffer.dropped.Load())
	}
}
