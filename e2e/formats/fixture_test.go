// Package formats_test plays each payload format from ffmpeg and GStreamer, and
// checks the picture and the tone that come out.
package formats_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const (
	width, height = 176, 144 // H.261 and H.263 allow few sizes
	toneHz        = 700
)

// The clip shows each sketch in turn for five frames, so that predicted pictures
// must decode, and in the right order.
var sketches = [2]string{"RG/BW", "GR/WB"}

// clip returns ten raw frames. A band of noise at the top makes each fill several packets.
func clip() (raw []byte) {
	noise := rand.NewChaCha8([32]byte{})
	for n := range 10 {
		p := testkit.Paint(display.NewPicture(display.YUV420, width, height), sketches[n/5])
		_, _ = noise.Read(p.Planes[0][:16*p.Strides[0]]) // it cannot fail
		for plane := range p.Planes {
			size, rows := p.PlaneSize(plane)
			for y := range rows {
				raw = append(raw, p.Planes[plane][y*p.Strides[plane]:][:size]...)
			}
		}
	}
	return raw
}

// run is one player with its senders. Video goes to port, and sound to port+2.
type run struct {
	*testing.T
	dir    string
	port   int
	player *testkit.Process
}

func newRun(t *testing.T) *run {
	t.Parallel()
	r := &run{T: t, dir: t.TempDir(), port: testkit.Ports(t, 4)}
	r.write("clip.yuv", clip())
	return r
}

func (r *run) path(name string) string { return filepath.Join(r.dir, name) }

func (r *run) write(name string, data []byte) {
	testkit.Must(r, os.WriteFile(r.path(name), data, 0o600))
}

// fill replaces {dir}, {video} and {audio}.
func (r *run) fill(text string) string {
	return strings.NewReplacer("{dir}", r.dir, "{video}", fmt.Sprint(r.port), "{audio}", fmt.Sprint(r.port+2)).Replace(text)
}

// words splits a command line and fills in each word.
func (r *run) words(line string) []string {
	words := strings.Fields(line)
	for i := range words {
		words[i] = r.fill(words[i])
	}
	return words
}

// play starts the player, with latency enough for a busy machine.
func (r *run) play(source, flags string) {
	r.player = testkit.Start(r, testkit.Playoutd(r), r.words("play "+source+
		" --audio wav:{dir}/out.wav --video y4m:{dir}/out.y4m --report {dir}/report.json --latency 500ms "+flags)...)
	testkit.AwaitPort(r, r.port)
}

func (r *run) frames() []*display.Picture {
	if _, err := os.Stat(r.path("out.y4m")); err != nil {
		return nil
	}
	return testkit.ReadY4M(r, r.path("out.y4m")).Frames
}

func (r *run) sound() testkit.Sound { return testkit.ReadWAV(r, r.path("out.wav")) }

// await waits for a second of tone and for the picture's top left colour to change so often.
func (r *run) await(changes int) {
	r.Helper()
	size := 0
	testkit.Eventually(r, "the picture and the tone", func() bool {
		// Reading the files costs more than playing them, so look only as they grow.
		info, err := os.Stat(r.path("out.y4m"))
		if err != nil || int(info.Size()) < size+10*width*height {
			return false
		}
		size = int(info.Size())
		return countChanges(r.frames()) >= changes && r.sound().Tone(0).Seconds >= 1
	})
}

func topLeft(p *display.Picture) testkit.Colour { return testkit.ColourAt(p, 0.25, 0.25) }

func countChanges(frames []*display.Picture) (changes int) {
	for i := 1; i < len(frames); i++ {
		if !topLeft(frames[i]).Near(topLeft(frames[i-1])) {
			changes++
		}
	}
	return changes
}

// stop ends the player, and checks that it found no fault in a clean stream.
func (r *run) stop() stats.Report {
	r.Helper()
	if code := r.player.Stop(); code != 0 {
		r.Fatalf("exit code %d", code)
	}
	got := testkit.ReadReport(r, r.path("report.json"))
	audio, video := got.Audio, got.Video
	if audio.DecodeErrors+audio.Network.Malformed+video.DecodeErrors+video.Network.Malformed+video.FramesDamaged > 0 {
		r.Errorf("the report has faults:\n%+v\n%+v", audio, video)
	}
	return got
}

func (r *run) checkSketches() {
	r.Helper()
	for _, frame := range r.frames() {
		if topLeft(frame).Near(testkit.Red) {
			testkit.Resembles(r, frame, sketches[0])
		} else {
			testkit.Resembles(r, frame, sketches[1])
		}
	}
}

// checkTone allows for the level of speech codecs and downmixes, and for a
// player that is still settling its rate.
func (r *run) checkTone(channel int, hz float64) {
	r.Helper()
	if tone := r.sound().Tone(channel); math.Abs(tone.Hz-hz) > hz/50 || tone.Level < 0.1 || tone.Level > 0.7 {
		r.Errorf("channel %d has %+v, want %v Hz", channel, tone, hz)
	}
}

// check plays the clip and the tone for a while, and checks all that came out.
func (r *run) check() {
	r.Helper()
	r.await(5)
	video := r.stop().Video
	r.checkSketches()
	if changes := countChanges(r.frames()); changes > int(video.FramesDecoded+video.FramesSkipped)/5+1 {
		r.Errorf("%d changes in %d frames: they are out of order", changes, video.FramesDecoded)
	}
	r.checkTone(0, toneHz)
}

const (
	ffmpegClip = "-re -stream_loop -1 -f rawvideo -video_size 176x144 -framerate 25 -i {dir}/clip.yuv"
	ffmpegTone = "-re -f lavfi -i aevalsrc=0.5*sin(700*2*PI*t):sample_rate=48000"
)

func (r *run) ffmpeg(line string) []string { return r.words("-v error -nostdin " + line) }

// playFFmpeg plays two RTP streams from ffmpeg, by the SDP that ffmpeg writes.
func (r *run) playFFmpeg(videoInput, video, audio string) {
	line := func(limit string) []string {
		return r.ffmpeg(fmt.Sprintf("%s %s -sdp_file {dir}/stream.sdp"+
			" -map 0:v -threads 1 -g 15 %s %s -f rtp rtp://127.0.0.1:{video}?pkt_size=600"+
			" -map 1:a %s %[4]s -f rtp rtp://127.0.0.1:{audio}?pkt_size=600", videoInput, ffmpegTone, video, limit, audio))
	}
	testkit.Run(r, "ffmpeg", line("-t 0.1")...)
	sdp, err := os.ReadFile(r.path("stream.sdp"))
	testkit.Must(r, err)
	r.write("player.sdp", sdp) // the sender writes its file again
	r.play("{dir}/player.sdp", "")
	testkit.AwaitPort(r, r.port+2)
	testkit.Start(r, "ffmpeg", line("-t 90")...)
}

const (
	gstClip = "multifilesrc location={dir}/clip.yuv loop=true ! rawvideoparse width=176 height=144 framerate=25/1"
	gstTone = "audiotestsrc freq=700 volume=0.5 ! audioconvert"
)

// gstTrack is the middle of a GStreamer pipeline, and the SDP that describes it.
type gstTrack struct {
	pipeline     string
	payloadType  int
	rtpmap, fmtp string
}

func (g gstTrack) describe(medium string) string {
	text := fmt.Sprintf("m=%s {%[1]s} RTP/AVP %d\n", medium, g.payloadType)
	if g.rtpmap != "" {
		text += fmt.Sprintf("a=rtpmap:%d %s\n", g.payloadType, g.rtpmap)
	}
	if g.fmtp != "" {
		text += fmt.Sprintf("a=fmtp:%d %s\n", g.payloadType, g.fmtp)
	}
	return text
}

// playGStreamer plays two RTP streams from GStreamer, which sends no RTCP.
func (r *run) playGStreamer(video, audio gstTrack, flags string) {
	r.write("player.sdp", []byte(r.fill("v=0\ns=-\nc=IN IP4 127.0.0.1\n"+video.describe("video")+audio.describe("audio"))))
	r.play("{dir}/player.sdp", flags)
	testkit.AwaitPort(r, r.port+2)
	testkit.Start(r, "gst-launch-1.0", r.words(fmt.Sprintf(
		"-q %s ! %s pt=%d mtu=600 ! udpsink host=127.0.0.1 port={video} %s pt=%d mtu=600 ! udpsink host=127.0.0.1 port={audio}",
		gstClip, video.pipeline, video.payloadType, audio.pipeline, audio.payloadType))...)
}
