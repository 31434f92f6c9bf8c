package sources

import (
	"encoding/pem"
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var allEncoders = flag.Bool("all-encoders", false, "try each network input against each sender; needs -webrtc-peers for MediaMTX")

const encoderSecret = "open-sesame-1"

// encoderCase is a source, and the commands that feed it in a network namespace of their own.
// A command that starts with - is the end of an ffmpeg command line. DIR is a folder.
type encoderCase struct {
	source   string
	commands []string
	quick    bool // it always runs
	silent   bool
	blind    bool
}

const toTS = "-f mpegts udp://127.0.0.1:6000?pkt_size=1316"

var encoderCases = map[string]encoderCase{
	"SRT from ffmpeg": {quick: true, source: "srt://:9000?mode=listener&passphrase=" + encoderSecret,
		commands: []string{"-f mpegts srt://127.0.0.1:9000?passphrase=" + encoderSecret}},
	"SRT from srt-live-transmit": {source: "srt://127.0.0.1:9000?latency=200000&streamid=#!::r=live",
		commands: []string{"srt-live-transmit -q udp://127.0.0.1:6000 srt://:9000", toTS}},
	"RIST from ristsender": {quick: true, source: "rist://@:5004",
		commands: []string{"ristsender -p 1 -v 4 -i udp://@127.0.0.1:6000 -o rist://127.0.0.1:5004", toTS}},
	"RIST with a secret": {source: "rist://@:5004?aes-type=256&secret=" + encoderSecret,
		commands: []string{"ristsender -p 1 -v 4 -i udp://@127.0.0.1:6000 -o rist://127.0.0.1:5004?aes-type=256&secret=" + encoderSecret, toTS}},
	"RIST from a listening ffmpeg": {source: "rist://127.0.0.1:5004?profile=main", commands: []string{"-f mpegts rist://@127.0.0.1:5004"}},
	"RTMP from ffmpeg": {quick: true, source: "rtmp://127.0.0.1/live/" + encoderSecret,
		commands: []string{"-f flv -listen 1 rtmp://127.0.0.1/live/" + encoderSecret}},
	"MPEG-TS over HTTP": {source: "http://127.0.0.1:8080/?token=" + encoderSecret, commands: []string{"-f mpegts -listen 1 http://127.0.0.1:8080"}},
	"MJPEG":             {silent: true, source: "http://127.0.0.1:8080/", commands: []string{"-an -c:v mjpeg -profile:v unknown -f mpjpeg -listen 1 http://127.0.0.1:8080"}},
	"radio":             {blind: true, source: "http://127.0.0.1:8080/", commands: []string{"-vn -c:a mp3 -f mp3 -listen 1 http://127.0.0.1:8080"}},
	"HLS from ffmpeg": {source: "http://127.0.0.1:8080/a.m3u8",
		commands: []string{"python3 -m http.server -b 127.0.0.1 -d DIR 8080", "-f hls -hls_time 1 DIR/a.m3u8"}},
	"HLS from MediaMTX":  {source: "http://127.0.0.1:8888/live/index.m3u8", commands: []string{"mediamtx", "-f flv rtmp://127.0.0.1/live"}},
	"RTMP from MediaMTX": {source: "rtmp://127.0.0.1/live", commands: []string{"mediamtx", "-f flv rtmp://127.0.0.1/live"}},
	"SRT from MediaMTX":  {source: "srt://127.0.0.1:8890?streamid=read:live", commands: []string{"mediamtx", "-f flv rtmp://127.0.0.1/live"}},
}

func (c encoderCase) send(t *testing.T, host *testkit.Netns, l look) (senders []*testkit.Process) {
	t.Helper()
	folder := t.TempDir()
	for _, command := range c.commands {
		switch {
		case command == "mediamtx":
			settings := write(t, "mediamtx.yml", "webrtc: no\nrtsp: no\npaths: {all_others: }\n")
			server := host.Start(filepath.Join(*webRTCPeers, command), settings)
			testkit.Eventually(t, command, func() bool { return strings.Contains(server.Output(), "[SRT] listener") })
			senders = append(senders, server)
			continue
		case command[0] == '-':
			command = "ffmpeg " + l.ffmpeg() + "-c:a aac " + command
		}
		words := strings.Fields(strings.ReplaceAll(command, "DIR", folder))
		senders = append(senders, host.Start(words[0], words[1:]...))
	}
	return senders
}

func TestEncodersPlayAndResumeAfterAKill(t *testing.T) {
	t.Parallel()
	for name, c := range encoderCases {
		t.Run(name, func(t *testing.T) {
			if !c.quick && !*allEncoders {
				t.Skip("make test-encoders runs this")
			}
			t.Parallel()
			host := testkit.NewNetns(t)
			p := play(t, host, c.source)
			for _, l := range []look{{"lime", testkit.Green, 440}, {"blue", testkit.Blue, 880}} {
				if strings.Contains(c.source, "listener") { // ffmpeg calls only once
					testkit.Eventually(t, "the listener", func() bool { return listens(t, host, 9000) })
				}
				senders := c.send(t, host, l)
				if !c.blind {
					p.sees(l.colour)
				}
				if !c.silent {
					p.hears(float64(l.hertz))
				}
				for _, sender := range senders {
					sender.Kill()
				}
				if strings.Contains(c.source, "listener") {
					testkit.Eventually(t, "word of the sender's end", func() bool { return strings.Contains(p.Output(), "has gone") })
				}
			}
			if r := p.finish(); strings.Contains(p.Output()+r.Source+r.Reason, encoderSecret) {
				t.Error("the secret is shown")
			}
		})
	}
}

func listens(t testing.TB, host *testkit.Netns, port int) (bound bool) {
	t.Helper()
	host.Do(func() { bound = strings.Contains(testkit.Run(t, "ss", "-Hlun"), fmt.Sprint(":", port, " ")) })
	return bound
}

func TestEncodersWithTheWrongPassphrase(t *testing.T) {
	t.Parallel()
	host := testkit.NewNetns(t)
	listener := play(t, host, "srt://:9000?passphrase="+encoderSecret)
	caller := play(t, host, "srt://127.0.0.1:9000?passphrase=not-"+encoderSecret)
	open := play(t, host, "srt://:9002")
	for p, want := range map[*player]string{listener: "caller was refused: wrong passphrase", caller: "was refused: wrong passphrase", open: "may publish"} {
		testkit.Eventually(t, want, func() bool { return strings.Contains(p.Output(), want) })
	}
	if text := listener.Output() + caller.Output(); strings.Contains(text, encoderSecret) || strings.Contains(text, "may publish") {
		t.Errorf("they said %s", text)
	}
}

func TestEncodersSRTLosesNoFrameAtFivePercentLoss(t *testing.T) {
	if !*allEncoders {
		t.Skip("make test-encoders runs this")
	}
	host, clip := testkit.NewNetns(t), filepath.Join(t.TempDir(), "a.ts")
	testkit.Run(t, "ffmpeg", strings.Fields("-v error -f lavfi -i testsrc2=s=320x240:r=25 -f lavfi -i sine=r=48000 -t 22 -c:v libx264 -preset ultrafast -g 25 -b:v 2M -c:a aac "+clip)...)
	p := play(t, host, "srt://:9000?latency=300000", "--latency", "1s")
	testkit.Eventually(t, "the listener", func() bool { return listens(t, host, 9000) })
	host.Do(func() {
		testkit.Run(t, "nft", "add table ip t; add chain ip t c { type filter hook input priority 0; }; add rule ip t c meta l4proto udp numgen random mod 100 < 5 counter drop")
	})
	host.Start("ffmpeg", "-v", "error", "-nostdin", "-re", "-i", clip, "-c", "copy", "-f", "mpegts", "srt://127.0.0.1:9000")
	testkit.Eventually(t, "500 frames", func() bool {
		info, err := os.Stat(p.y4m)
		return err == nil && info.Size() > 500*320*240*3/2
	})
	r := p.finish()
	host.Do(func() { t.Logf("%s%+v\n%+v", testkit.Run(t, "nft", "list ruleset"), r.Video, r.Audio) })
	if r.Video.FramesDecoded < 490 || r.Video.FramesDamaged+r.Video.DecodeErrors+r.Audio.DecodeErrors > 0 {
		t.Error("frames were lost")
	}
}

func TestHTTPSIsVerifiedAndCanBeProbed(t *testing.T) {
	t.Parallel()
	server := httptest.NewUnstartedServer(http.FileServer(http.Dir(filepath.Dir(testkit.MakeClip(t, "a.mp4", "")))))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	refused := testkit.Start(t, testkit.Playoutd(t), "probe", server.URL+"/a.mp4")
	if refused.Wait() == 0 || !strings.Contains(refused.Output(), "is not trusted") {
		t.Errorf("got %s", refused.Output())
	}
	trust := write(t, "server.pem", "%s", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	if got := testkit.Run(t, testkit.Playoutd(t), "probe", server.URL+"/a.mp4", "--tls-trust", trust); got != "1. video h264\n2. audio aac, 48000 Hz, mono\n" {
		t.Errorf("got %q", got)
	}
}
