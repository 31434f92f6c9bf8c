// Package play_test runs `playoutd play` and `demo` as a user would.
package play_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var logLine = regexp.MustCompile(`(?m)^time=.*\n`)

// bare starts playoutd on a machine with no sound card and no X server.
func bare(t *testing.T, args ...string) *testkit.Process {
	return testkit.Start(t, "env", append([]string{"-u", "DISPLAY", "ALSA_CONFIG_PATH=/dev/null", testkit.Playoutd(t)}, args...)...)
}

func toneSeconds(t *testing.T, path string) float64 {
	if info, err := os.Stat(path); err != nil || info.Size() < 48000 {
		return 0
	}
	if tone := testkit.ReadWAV(t, path).Tone(0); math.Abs(tone.Hz-testkit.StreamHz) < 5 {
		return tone.Seconds
	}
	return 0
}

func TestOutlivesALateSenderAndItsRestartAndEndsOnSIGTERM(t *testing.T) {
	t.Parallel()
	stream, dir := testkit.NewStream(t), t.TempDir()
	wav, y4m, reportPath := filepath.Join(dir, "a.wav"), filepath.Join(dir, "v.y4m"), filepath.Join(dir, "r.json")
	saveAsUTF16(t, stream.SDP)
	player := bare(t, "play", stream.SDP, "--audio", "wav:"+wav, "--video", "y4m:"+y4m, "--report", reportPath)
	testkit.Eventually(t, "the player to wait", func() bool { return strings.Contains(player.Output(), "waiting for the sender") })
	for life := 1.0; life <= 2; life++ {
		sender := stream.Send(t)
		testkit.Eventually(t, "the tone", func() bool { return toneSeconds(t, wav) > 2*life })
		sender.Kill()
	}
	if code := player.Stop(); code != 0 {
		t.Fatalf("exit code %d", code)
	}

	r, pictures := testkit.ReadReport(t, reportPath), testkit.ReadY4M(t, y4m).Frames
	if r.Audio.Network.Restarts != 1 || r.Audio.SecondsPlayed < 3.5 || r.Video.FramesDecoded < r.Video.FramesShown {
		t.Errorf("report: %+v", r)
	}
	if len(pictures) == 0 || uint64(len(pictures)) != r.Video.FramesShown {
		t.Fatalf("the file holds %d pictures and %d were shown", len(pictures), r.Video.FramesShown)
	}
	testkit.Resembles(t, pictures[len(pictures)-1], "G")
}

// saveAsUTF16 rewrites a file as Notepad would.
func saveAsUTF16(t *testing.T, path string) {
	text, err := os.ReadFile(path)
	testkit.Must(t, err)
	var saved bytes.Buffer
	testkit.Must(t, binary.Write(&saved, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+strings.ReplaceAll(string(text), "\n", "\r\n\r\n")))))
	testkit.Must(t, os.WriteFile(path, saved.Bytes(), 0o600))
}

func TestScreenThatIsAbsentOrVanishesIsTakenUp(t *testing.T) {
	t.Parallel()
	stream, wav := testkit.NewStream(t), filepath.Join(t.TempDir(), "a.wav")
	// A display number that no other test's server will choose meanwhile.
	display := fmt.Sprint(":", stream.Port)
	player := testkit.Start(t, "env", "DISPLAY="+display, testkit.Playoutd(t), "play", stream.SDP, "--audio", "wav:"+wav)
	stream.Send(t)
	for range 2 {
		before := toneSeconds(t, wav)
		testkit.Eventually(t, "sound with no screen", func() bool { return toneSeconds(t, wav) > before+1.5 })
		x := testkit.StartXServer(t, 64, 64, display)
		testkit.Eventually(t, "the picture", func() bool { return testkit.ColourAt(x.Screenshot(), 0.5, 0.5).Near(testkit.Green) })
		x.Stop()
	}
	if player.Stop() != 0 || strings.Count(player.Output(), `msg="no screen`) > 3 {
		t.Error("the player failed, or said more than once that a screen was away")
	}
}

func TestEachMistakeGetsOneLineAndAFailure(t *testing.T) {
	t.Parallel()
	stream, dir := testkit.NewStream(t), t.TempDir()
	file := func(name, text string) string {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		return filepath.Join(dir, name)
	}
	busy := testkit.NewStream(t)
	holder, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: busy.Port})
	testkit.Must(t, err)
	defer holder.Close()

	for want, args := range map[string][]string{
		"missing.sdp":      {filepath.Join(dir, "missing.sdp")},
		"m=":               {file("empty.sdp", "v=0\ns=nothing\n")},
		"EVRC":             {file("evrc.sdp", "v=0\nc=IN IP4 127.0.0.1\nm=audio 5004 RTP/AVP 97\na=rtpmap:97 EVRC/8000\n")},
		"channels":         {file("wide.sdp", "v=0\nc=IN IP4 127.0.0.1\nm=audio 5004 RTP/AVP 97\na=rtpmap:97 L16/48000/99\n")},
		"64":               {file("huge.sdp", "v=0\n"+strings.Repeat("a=padding\n", 10000))},
		"in use":           {busy.SDP},
		"no-such-card":     {stream.SDP, "--audio", "no-such-card"},
		"hologram":         {stream.SDP, "--video", "hologram"},
		"nowhere/a.wav":    {stream.SDP, "--audio", "wav:" + dir + "/nowhere/a.wav"},
		"nowhere/r.json":   {stream.SDP, "--report", dir + "/nowhere/r.json"},
		"is not a latency": {stream.SDP, "--latency", "soon"},
		"at most 5s":       {stream.SDP, "--latency", "1h"},
		"0 to 100":         {stream.SDP, "--volume", "150"},
		"audio or video":   {stream.SDP, "--master", "sender"},
	} {
		player := bare(t, append([]string{"play"}, args...)...)
		// On a busy machine, the log may have begun before the mistake is found.
		if code, said := player.Wait(), logLine.ReplaceAllString(player.Output(), ""); code == 0 || strings.Count(said, "\n") != 1 || !strings.Contains(said, want) {
			t.Errorf("%q: exit code %d, and no single line with %q", args, code, want)
		}
	}
}

func TestDemoWithoutDevicesSaysSoAndMeasuresTheSync(t *testing.T) {
	t.Parallel()
	demo := bare(t, "demo", "--duration", "4s")
	if code := demo.Wait(); code != 0 || !regexp.MustCompile(`(?s)no sound card.*Lip-sync: .*\d ms`).MatchString(demo.Output()) {
		t.Errorf("exit code %d", code)
	}
}

// The player runs in this process, which does nothing else meanwhile.
func TestWholeProcessMakesUnderOneAllocationFor100Packets(t *testing.T) {
	stream, dir := testkit.NewStream(t), t.TempDir()
	settings := config.Defaults()
	settings.Source, settings.Audio, settings.Video = stream.SDP, "wav:"+dir+"/a.wav", "y4m:"+dir+"/v.y4m"
	stream.Send(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() {
		ended <- app.Run(ctx, app.Options{
			Settings: settings, Log: logs.New(logs.NewConsole(os.Stderr)), ReportPath: dir + "/r.json",
		})
	}()
	testkit.AwaitFile(t, dir+"/v.y4m", 25*64*64*3/2)
	testkit.WarmScheduler()
	// The median leaves out a second in which something is logged.
	var stats runtime.MemStats
	perSecond := make([]uint64, 7)
	for i := range perSecond {
		runtime.ReadMemStats(&stats)
		before := stats.Mallocs
		time.Sleep(time.Second)
		runtime.ReadMemStats(&stats)
		perSecond[i] = stats.Mallocs - before
	}
	stop()
	testkit.Must(t, <-ended)
	r := testkit.ReadReport(t, dir+"/r.json")
	packets := (r.Audio.Network.Packets + r.Video.Network.Packets) / uint64(r.UptimeSeconds)
	t.Logf("allocations in each second: %v; packets a second: %d", perSecond, packets)
	slices.Sort(perSecond)
	if median := perSecond[len(perSecond)/2]; 100*median >= packets || r.Video.FramesShown == 0 {
		t.Errorf("%d allocations for %d packets, with %d pictures shown", median, packets, r.Video.FramesShown)
	}
}
