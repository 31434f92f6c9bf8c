package sources

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// servePipe starts serve on a pipe, and returns the pipe's path.
func servePipe(t testing.TB, host *testkit.Netns, flags string) (*testkit.Process, string) {
	t.Helper()
	pipe := filepath.Join(t.TempDir(), "pipe")
	testkit.Run(t, "mkfifo", pipe)
	return start(t, host, "sh", "-c", fmt.Sprintf("exec %s serve - %s <%s", testkit.Playoutd(t), flags, pipe)), pipe
}

func TestSoundPipedIntoServeIsAnnouncedAndPlays(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	p := play(t, lan.Host(), "sap://Living%20room", "--video", "none")
	testkit.Eventually(t, "the player to listen", func() bool { return strings.Contains(p.Output(), "waiting for a SAP") })
	server, pipe := servePipe(t, lan.Host(), "--to 239.1.1.1:5004 --sap 'Living room'")
	writer := testkit.Start(t, "ffmpeg", strings.Fields("-v error -nostdin -y -f lavfi -i sine=440:r=44100 -f wav "+pipe)...) // as fast as it is read
	p.hears(440)
	if writer.Kill(); server.Wait() != 0 {
		t.Error("serve failed at the pipe's end")
	}
	if r := p.finish(); r.Audio.SampleRate != 44100 || r.Audio.Channels != 1 {
		t.Errorf("%d Hz in %d channels", r.Audio.SampleRate, r.Audio.Channels)
	}
}

func TestACameraAndAnALSAInputAreServed(t *testing.T) {
	t.Parallel()
	folder, port := t.TempDir(), testkit.Ports(t, 12)
	in := func(name string) string { return filepath.Join(folder, name) }
	testkit.Run(t, "gcc", "-shared", "-fPIC", "-o", in("camera.so"), "testdata/camera.c")
	testkit.Run(t, "ffmpeg", strings.Fields(fmt.Sprintf("-v error -f lavfi -i color=blue:s=64x48:d=0.04 -vf pad=160 -pix_fmt yuyv422 -f rawvideo %s -pix_fmt yuvj422p -f mjpeg %s",
		in("YUYV"), in("MJPG")))...)
	// ALSA's file plug-in records what a pipe gives it, at the writer's pace.
	testkit.Run(t, "mkfifo", in("line"))
	sendTone(t, nil, 440, "-y -ac 2 -f s16le %s", in("line"))
	alsa := write(t, "alsa.conf", `pcm.line { type file slave.pcm { type null } file "/dev/null" infile %q }`, in("line"))

	for i, format := range []string{"MJPG", "YUYV"} {
		sdp := in(format + ".sdp")
		args := []string{"LD_PRELOAD=" + in("camera.so"), "CAMERA_FORMAT=" + format, "ALSA_CONFIG_PATH=" + alsa,
			testkit.Playoutd(t), "serve", "v4l2:" + in(format), "--to", fmt.Sprint("127.0.0.1:", port+6*i), "--sdp", sdp}
		if i == 0 {
			args = append(args, "--sound", "alsa:line")
		}
		server := testkit.Start(t, "env", args...)
		testkit.Eventually(t, "the SDP", func() bool { _, err := os.Stat(sdp); return err == nil })
		p := play(t, nil, sdp)
		if p.sees(testkit.Blue); i == 0 {
			p.hears(440)
		}
		if r := p.finish(); r.Video.Width != 64 || r.Video.Height != 48 || server.Stop() != 0 {
			t.Errorf("%s: %dx%d, or serve failed", format, r.Video.Width, r.Video.Height)
		}
	}
}
