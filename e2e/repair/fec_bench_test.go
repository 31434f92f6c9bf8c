package repair_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// BenchmarkFEC sends 12 s from ffmpeg with a 5x5 matrix of SMPTE 2022-1, loses one media
// packet in 50, and counts the pictures that come out exactly. Run it with -benchtime 1x.
func BenchmarkFEC(b *testing.B) {
	clip := makeClip(b, 12, "320x240", "500k")
	stream := func(h *hop) {
		sent := 0
		forwardWithFEC(h.t, h.entry, h.exit, func([]byte) bool { sent++; return sent%50 == 38 })
		testkit.Run(h.t, "ffmpeg", "-v", "error", "-re", "-i", clip, "-c", "copy", "-f", "rtp_mpegts", "-fec", "prompeg=l=5:d=5", fmt.Sprint("rtp://127.0.0.1:", h.entry))
		time.Sleep(3 * time.Second)
	}
	measure := func(player string, receive func(*hop)) {
		b.Run(player, func(b *testing.B) {
			first := testkit.Ports(b, 12)
			h := &hop{t: b, dir: b.TempDir(), entry: first, exit: first + 6}
			receive(h)
			intact, total, _ := h.comparePictures(clip)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(intact), "intact")
			b.ReportMetric(float64(total), "sent")
		})
	}
	measure("playoutd", func(h *hop) {
		h.play(testkit.Playoutd(h.t), fmt.Sprint("rtp://@127.0.0.1:", h.exit), "--latency", "1500ms")
		stream(h)
		h.stop()
	})
	measure("playoutd-auto", func(h *hop) {
		h.play(testkit.Playoutd(h.t), fmt.Sprint("rtp://@127.0.0.1:", h.exit))
		stream(h)
		h.stop()
	})
	measure("gstreamer", func(h *hop) {
		launch(h.t, `udpsrc address=127.0.0.1 port=%d caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=MP2T
			! rtpst2022-1-fecdec name=d size-time=2000000000 ! rtpjitterbuffer latency=1500 ! rtpmp2tdepay ! filesink buffer-mode=unbuffered location=%s
			udpsrc address=127.0.0.1 port=%d caps=application/x-rtp ! d.fec_0
			udpsrc address=127.0.0.1 port=%d caps=application/x-rtp ! d.fec_1`, h.exit, h.path("out.ts"), h.exit+2, h.exit+4)
		testkit.AwaitPort(h.t, h.exit+4)
		time.Sleep(time.Second)
		stream(h)
		testkit.Run(h.t, "ffmpeg", "-v", "quiet", "-i", h.path("out.ts"), "-an", "-fps_mode", "passthrough", h.path("out.y4m"))
	})
}
