package sources

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// BenchmarkSRTLatency times a change of colour from ffmpeg's input to each player's output, at SRT's default 120 ms.
func BenchmarkSRTLatency(b *testing.B) {
	const gstreamer = "gst-launch-1.0 srtsrc uri=srt://:9000 latency=120 ! tsdemux %s ! h264parse ! avdec_h264 max-threads=1 ! filesink sync=true buffer-mode=unbuffered location="
	for _, player := range [][2]string{
		{"playoutd", testkit.Playoutd(b) + " play srt://:9000 --audio none --video y4m:"},
		{"gstreamer-default", fmt.Sprintf(gstreamer, "")},
		{"gstreamer-50ms", fmt.Sprintf(gstreamer, "latency=50")},
	} {
		b.Run(player[0], func(b *testing.B) {
			host, folder := testkit.NewNetns(b), b.TempDir()
			pipe, screen := filepath.Join(folder, "pipe"), filepath.Join(folder, "screen")
			command := strings.Fields(player[1] + screen)
			host.Start(command[0], command[1:]...)
			testkit.Eventually(b, "the listener", func() bool { return listens(b, host, 9000) })
			testkit.Run(b, "mkfifo", pipe)
			host.Start("ffmpeg", strings.Fields("-nostdin -v warning -probesize 32 -f rawvideo -s 160x120 -framerate 25 -i "+pipe+
				" -c:v libx264 -tune zerolatency -g 25 -muxdelay 0 -flush_packets 1 -f mpegts srt://127.0.0.1:9000")...)
			b.ReportMetric(colourLatency(b, pipe, screen, 12, func() {}).Seconds()*1e3, "median-ms")
		})
	}
}
