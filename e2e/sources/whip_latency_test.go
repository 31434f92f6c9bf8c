package sources

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// BenchmarkWHIPLatency times a change of colour from ffmpeg's input to each player's output.
// Debian's GStreamer takes no WHIP, so it gets the same sender's stream through MediaMTX.
func BenchmarkWHIPLatency(b *testing.B) {
	for _, player := range []string{"playoutd", "gstreamer-default", "gstreamer-50ms"} {
		b.Run(player, func(b *testing.B) { b.ReportMetric(whipLatency(b, player, 12).Seconds()*1e3, "median-ms") })
	}
}

func whipLatency(t testing.TB, player string, seconds int) time.Duration {
	if *webRTCPeers == "" {
		t.Skip("make bench-whip runs this")
	}
	host, folder := testkit.NewNetns(t), t.TempDir()
	pipe, screen := filepath.Join(folder, "pipe"), filepath.Join(folder, "screen")
	await := func(p *testkit.Process, words string) {
		testkit.Eventually(t, words, func() bool { return strings.Contains(p.Output(), words) })
	}
	var server *testkit.Process
	if player == "playoutd" {
		await(host.Start(testkit.Playoutd(t), "play", "whip://127.0.0.1:8889/live", "--audio", "none", "--video", "y4m:"+screen), "waiting for a WHIP")
	} else {
		server = host.Start(filepath.Join(*webRTCPeers, "mediamtx"), write(t, "mediamtx.yml", "paths: {live: }\nwebrtcIPsFromInterfaces: no\nwebrtcAdditionalHosts: [127.0.0.1]\n"))
		await(server, "[WebRTC]")
	}
	testkit.Run(t, "mkfifo", pipe)
	host.Start(filepath.Join(*webRTCPeers, "ffmpeg"), strings.Fields("-nostdin -v warning -probesize 32 -f rawvideo -s 160x120 -framerate 25 -i "+pipe+
		" -c:v libx264 -profile:v baseline -tune zerolatency -g 25 -f whip http://127.0.0.1:8889/live/whip")...)
	return colourLatency(t, pipe, screen, seconds, func() {
		if server != nil && strings.Contains(server.Output(), "stream is") {
			server = nil
			host.Start("gst-launch-1.0", strings.Fields("rtspsrc location=rtsp://127.0.0.1:8554/live "+map[string]string{"gstreamer-50ms": "latency=50"}[player]+
				" ! rtph264depay ! avdec_h264 max-threads=1 ! filesink sync=true buffer-mode=unbuffered location="+screen)...)
		}
	})
}

// colourLatency writes pictures into a pipe, calling sent after each, and times their changes to the end of the file screen.
func colourLatency(t testing.TB, pipe, screen string, seconds int, sent func()) time.Duration {
	camera, err := os.OpenFile(pipe, os.O_WRONLY, 0)
	testkit.Must(t, err)
	defer camera.Close()

	// The shade steps every half second, and comes round again after four.
	const frame, step, shades = 40 * time.Millisecond, 12, 8
	var shownSince [shades]time.Time
	var latencies []time.Duration
	began, seen := time.Now(), -1
	for n := 0; n < 25*seconds; time.Sleep(time.Millisecond) {
		if shade := n / step % shades; time.Since(began) >= time.Duration(n)*frame {
			if n++; (n-1)%step == 0 {
				shownSince[shade] = time.Now()
			}
			_, err := camera.Write(bytes.Repeat([]byte{byte(40 + 24*shade)}, 160*120*3/2))
			testkit.Must(t, err)
			sent()
		}
		if shade := (lastByte(screen)+20)/24 - 2; shade != seen && shade >= 0 && shade < shades {
			seen, latencies = shade, append(latencies, time.Since(shownSince[shade]))
		}
	}
	if len(latencies) < 4 {
		t.Fatal("too few pictures came")
	}
	settled := slices.Sorted(slices.Values(latencies[len(latencies)/2:]))
	return settled[len(settled)/2]
}

// lastByte returns zero for a file that has none.
func lastByte(path string) int {
	var last [1]byte
	if file, err := os.Open(path); err == nil {
		defer file.Close()
		if size, err := file.Seek(0, io.SeekEnd); err == nil {
			_, _ = file.ReadAt(last[:], size-1)
		}
	}
	return int(last[0])
}
