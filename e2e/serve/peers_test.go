// Package serve_test plays what `playoutd serve` sends, with other programs and with our own.
package serve_test

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

const (
	clipFrames = 25
	frameBytes = 128*96*3/2 + 6
	h264AndAAC = "-c:v libx264 -g 12 -bf 2 -c:a aac"
)

// recording is where a receiver writes what it decodes.
type recording struct{ y4m, wav string }

func newRecording(t *testing.T) recording {
	folder := t.TempDir()
	return recording{filepath.Join(folder, "out.y4m"), filepath.Join(folder, "out.wav")}
}

func (r recording) ffmpeg(t *testing.T, input ...string) *testkit.Process {
	arguments := append(strings.Fields("-v error -nostdin -threads 1 -protocol_whitelist file,udp,rtp,tcp -analyzeduration 600000"), input...)
	return testkit.Start(t, "ffmpeg", append(arguments, "-vsync", "passthrough", "-frames:v", "50", r.y4m, "-t", "1.5", "-bitexact", "-map_metadata", "-1", r.wav)...)
}

func (r recording) play(t *testing.T, program, source string, flags ...string) *testkit.Process {
	return testkit.Start(t, program, append([]string{"play", source, "--video", "y4m:" + r.y4m, "--audio", "wav:" + r.wav}, flags...)...)
}

func decode(t *testing.T, clip string) []*display.Picture {
	path := newRecording(t).y4m
	testkit.Run(t, "ffmpeg", "-v", "error", "-i", clip, "-vsync", "passthrough", path)
	return testkit.ReadY4M(t, path).Frames
}

// places returns where in the clip each recorded picture lies, or -1.
func (r recording) places(t *testing.T, clip []*display.Picture) (places []int) {
	for _, got := range testkit.ReadY4M(t, r.y4m).Frames {
		places = append(places, slices.IndexFunc(clip, func(p *display.Picture) bool { return bytes.Equal(p.Planes[0], got.Planes[0]) }))
	}
	return places
}

// holdsALap checks that the recording ends with every picture, exact and in order, across the loop's join.
func (r recording) holdsALap(t *testing.T, clip []*display.Picture) {
	t.Helper()
	places := r.places(t, clip)
	if len(places) <= clipFrames {
		t.Fatalf("only %d pictures", len(places))
	}
	for i := len(places) - clipFrames; i < len(places); i++ {
		if places[i-1] < 0 || places[i] != (places[i-1]+1)%clipFrames {
			t.Fatalf("pictures came as %v", places)
		}
	}
	r.holdsTheTone(t)
}

// awaitAll waits for every picture and the tone. A busy player may skip some on any one lap.
func (r recording) awaitAll(t *testing.T, clip []*display.Picture) {
	t.Helper()
	testkit.AwaitFile(t, r.y4m, clipFrames*frameBytes)
	testkit.AwaitFile(t, r.wav, 1)
	testkit.Eventually(t, "every picture and the tone", func() bool {
		time.Sleep(200 * time.Millisecond) // reading the files costs more than playing them
		places := slices.Compact(slices.Sorted(slices.Values(r.places(t, clip))))
		if places[0] < 0 {
			t.Fatal("a picture is not the clip's")
		}
		return len(places) == clipFrames && testkit.ReadWAV(t, r.wav).Tone(0).Seconds > 0.5
	})
	r.holdsTheTone(t)
}

func (r recording) holdsTheTone(t *testing.T) {
	t.Helper()
	if tone := testkit.ReadWAV(t, r.wav).Tone(0); math.Abs(tone.Hz-testkit.ClipHz) > 10 || math.Abs(tone.Level-0.125) > 0.05 {
		t.Errorf("the sound is %+v", tone)
	}
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func TestEveryCodecPlaysInFFmpegAndInOurPlayer(t *testing.T) {
	t.Parallel()
	program := testkit.Playoutd(t)
	for name, options := range map[string]string{
		"h264-aac.ts":   h264AndAAC,
		"h265-ac3.mp4":  "-c:v libx265 -x265-params log-level=none:keyint=12:pools=none -c:a ac3 -b:a 448k",
		"mpeg2-mp2.ts":  "-c:v mpeg2video -bf 2 -q:v 2 -c:a mp2",
		"mpeg1-pcm.mkv": "-c:v mpeg1video -c:a pcm_s24le",
		"mpeg4-mp3.mp4": "-c:v mpeg4 -c:a libmp3lame -ar 44100",
		"h263-g711.mov": "-c:v h263 -q:v 2 -c:a pcm_mulaw -ar 8000",
		"vp8-opus.webm": "-c:v libvpx -g 12 -c:a libopus",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			clip, port, folder := testkit.MakeClip(t, name, options), testkit.Ports(t, 8), t.TempDir()
			theirSDP, ourSDP := filepath.Join(folder, "theirs.sdp"), filepath.Join(folder, "ours.sdp")
			testkit.Start(t, program, "serve", clip, "--loop", "--to", loopback(port), "--sdp", theirSDP, "--to", loopback(port+4), "--sdp", ourSDP)
			testkit.AwaitFile(t, ourSDP, 1)
			theirs, ours := newRecording(t), newRecording(t)
			ffmpeg, player := theirs.ffmpeg(t, "-i", theirSDP), ours.play(t, program, ourSDP)
			pictures := decode(t, clip)
			ours.awaitAll(t, pictures)
			player.Stop()
			ffmpeg.Wait()
			theirs.holdsALap(t, pictures)
		})
	}
}

func TestRTSPAndGStreamer(t *testing.T) {
	t.Parallel()
	program, clip, port := testkit.Playoutd(t), testkit.MakeClip(t, "clip.mp4", h264AndAAC), testkit.Ports(t, 4)
	sdp := filepath.Join(t.TempDir(), "clip.sdp")
	server := testkit.Start(t, program, "serve", clip, "--loop", "--rtsp", "127.0.0.1:0", "--to", loopback(port), "--sdp", sdp)
	var url string
	testkit.Eventually(t, "the RTSP address", func() bool {
		_, rest, _ := strings.Cut(server.Output(), "url=")
		url, _, _ = strings.Cut(rest, "\n")
		return strings.HasSuffix(url, "/")
	})
	gstreamer := func(r recording, source string) *testkit.Process {
		return testkit.Start(t, "gst-launch-1.0", strings.Fields("-q "+source+" name=in"+
			" in. ! application/x-rtp,media=video ! queue ! rtph264depay ! avdec_h264 max-threads=1 direct-rendering=false ! y4menc ! filesink async=false location="+r.y4m+
			" in. ! application/x-rtp,media=audio ! queue ! rtpmp4gdepay ! avdec_aac ! audioconvert ! audio/x-raw,format=S16LE ! filesink async=false location="+r.wav+".raw")...)
	}
	overTCP, byRTSP, bySDP, ours := newRecording(t), newRecording(t), newRecording(t), newRecording(t)
	ffmpeg := overTCP.ffmpeg(t, "-rtsp_transport", "tcp", "-i", url+"any/path")
	others := map[recording]*testkit.Process{
		byRTSP: gstreamer(byRTSP, "rtspsrc protocols=udp latency=500 location="+url),
		bySDP:  gstreamer(bySDP, "filesrc location="+sdp+" ! sdpdemux latency=500"),
	}
	ours.play(t, program, url)
	pictures := decode(t, clip)
	ours.awaitAll(t, pictures)
	ffmpeg.Wait()
	overTCP.holdsALap(t, pictures)
	for r, process := range others {
		testkit.AwaitFile(t, r.y4m, 2*clipFrames*frameBytes)
		testkit.AwaitFile(t, r.wav+".raw", 48000)
		process.Kill()
		testkit.Run(t, "ffmpeg", "-v", "error", "-f", "s16le", "-ar", "48000", "-i", r.wav+".raw", "-bitexact", r.wav)
		r.holdsALap(t, pictures)
	}
}
