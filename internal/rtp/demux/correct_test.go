package demux

import (
	"bytes"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// stream sends 100 packets, one for each step of the timestamp.
func (b *bench) stream(payloadType uint8, step uint32, payload func() []byte) {
	p, buffer := packet.RTP{PayloadType: payloadType, SSRC: 1}, [1500]byte{}
	for range 100 {
		p.Sequence, p.Timestamp, p.Payload, b.now = p.Sequence+1, p.Timestamp+step, payload(), b.now.Add(20*time.Millisecond)
		b.Deliver(0, p.Append(buffer[:0]), sender, b.now)
	}
}

func TestPacketsAreBelievedOverTheSDP(t *testing.T) {
	const video, audio = "m=video 2 RTP/AVP 96\na=rtpmap:96 ", "m=audio 2 RTP/AVP 96\na=rtpmap:96 "
	h264, h265 := st.Slice{Type: bitstream.P, FrameNum: 1, Size: 99}.NAL(), st.H265Slice(1, 0, 99)
	samples, aac := bytes.Repeat([]byte{0xd5}, 160), st.Fill([]byte{0, 16, 2, 0xd0, 0x21}, 94)
	for name, c := range map[string]struct {
		sdp         string
		payloadType uint8
		step        uint32
		payload     []byte
		want        media.Codec // empty if the SDP stands
	}{
		"another number":            {video + "H264/90000\na=fmtp:96 x=kept", 105, 1800, h264, media.H264},
		"another codec":             {video + "H264/90000", 96, 1800, h265, media.H265},
		"the other way":             {video + "H265/90000", 96, 1800, h264, media.H264},
		"H.264 named MPEG-4":        {video + "MP4V-ES/90000", 96, 1800, h264, media.H264},
		"MPEG-TS named H.264":       {video + "H264/90000", 96, 1800, transportStream(2), media.MPEGTS},
		"both":                      {video + "H264/90000", 98, 1800, h265, media.H265},
		"another static type":       {"m=audio 2 RTP/AVP 0", 8, 160, samples, media.PCMA},
		"G.711 renumbered":          {"m=audio 2 RTP/AVP 8", 97, 160, samples, media.PCMA},
		"AAC renumbered":            {audio + "MPEG4-GENERIC/48000/2\na=fmtp:96 x=kept", 97, 1024, aac, media.AAC},
		"either law":                {"m=audio 2 RTP/AVP 0 8", 97, 160, samples, ""},
		"sound on a picture's port": {video + "H264/90000", 8, 160, samples, ""},
		"telephone events":          {"m=audio 2 RTP/AVP 0", 101, 0, []byte{1, 0, 0, 160}, ""},
		"agreement":                 {video + "H264/90000", 96, 1800, h264, ""},
	} {
		var sink testkit.Sink
		var log bytes.Buffer
		b := newBench(t, &sink, c.sdp)
		b.Log = slog.New(slog.NewTextHandler(&log, nil))
		b.stream(c.payloadType, c.step, func() []byte { return c.payload })
		seen, warnings := sink.Seen(), strings.Count(log.String(), "disagree with the SDP")
		track, played := seen.Latest().Tracks[0], 0
		for _, d := range seen.RTP {
			if d.Track == track {
				played++
			}
		}
		if c.want == "" && (len(seen.Descriptions) != 1 || warnings != 0 || played != 100) ||
			c.want != "" && (track.Codec != c.want || track.PayloadType != c.payloadType || warnings != 1 || played < 99) ||
			strings.Contains(c.sdp, "kept") && track.Params["x"] != "kept" {
			t.Errorf("%s: %d packets as %s, type %d, with %d warnings", name, played, track.Codec, track.PayloadType, warnings)
		}
	}
}

func TestEncryptedPayloadsChangeNothingAndAllocateNothing(t *testing.T) {
	var sink testkit.Counter
	b := newBench(t, &sink, "m=video 2 RTP/AVP 96\na=rtpmap:96 H264/90000")
	before, random := sink.Description.Load(), rand.NewChaCha8([32]byte{})
	datagram := (&packet.RTP{PayloadType: 96, Payload: make([]byte, 200)}).Append(nil)
	allocations := allocs.Count(func() {
		for i := range 20000 {
			_, _ = random.Read(datagram[packet.RTPHeaderBytes:])
			datagram[2], datagram[3], datagram[7], b.now = byte(i>>8), byte(i), byte(i/4), b.now.Add(10*time.Millisecond)
			b.Deliver(0, datagram, sender, b.now)
		}
	})
	if allocations != 0 || sink.Description.Load() != before {
		t.Errorf("%v allocations, and tracks %v", allocations, sink.Description.Load())
	}
}
