package playout_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

var quiet = flag.Bool("quiet", false, "the machine is idle, so no frame may be late")

func TestAGridPlaysOnWhileOneCameraIsAway(t *testing.T) {
	t.Parallel()
	dir, ports, x := t.TempDir(), testkit.Ports(t, 8), testkit.StartXServer(t, 640, 360)
	args := strings.Fields("play --grid 2x2 --video x11 --audio none --latency 1s --label Gate --label Yard")
	var send []func() *testkit.Process
	var senders []*testkit.Process
	for i, colour := range []string{"red", "lime", "blue", "yellow"} {
		address := fmt.Sprint("127.0.0.1:", ports+2*i)
		clip := encode(t, dir, colour+".mp4", "color="+colour+":s=160x90:r=5:d=90", "-c:v libx264 -preset ultrafast -g 5")
		send = append(send, func() *testkit.Process {
			return testkit.Start(t, "ffmpeg", "-v", "error", "-re", "-i", clip, "-c", "copy", "-bsf", "h264_mp4toannexb", "-f", "rtp", "-rtpflags", "skip_rtcp", "rtp://"+address)
		})
		args, senders = append(args, "rtp://"+address), append(senders, send[i]())
	}
	p := start(t, "DISPLAY="+x.Display, args...)
	shows := func(want ...testkit.Colour) {
		t.Helper()
		testkit.Eventually(t, fmt.Sprint("the tiles ", want), func() bool {
			screen := x.Screenshot()
			for i, colour := range want {
				if !testkit.ColourAt(screen, 0.02+float64(i%2)/2, 0.02+float64(i/2)/2).Near(colour) {
					return false
				}
			}
			return true
		})
	}
	red, green, blue, yellow, card := testkit.Red, testkit.Green, testkit.Blue, testkit.Yellow, testkit.Colour{19, 19, 19}
	shows(red, green, blue, yellow)
	if screen := x.Screenshot(); !testkit.ColourAt(screen, 0.002, 0.49).Near(testkit.Black) || !testkit.ColourAt(screen, 0.002, 0.99).Near(blue) {
		t.Error("the first tile lacks its label, or the third has one")
	}

	before := p.await("all to have settled", func(r stats.Report) bool {
		return r.Presenting() && !slices.ContainsFunc(r.Tiles, func(t stats.Tile) bool { return t.FramesShown < 10 })
	})
	senders[0].Kill()
	shows(card, green, blue, yellow)
	p.await("its reason", func(r stats.Report) bool { return r.Tiles[0].Reason != "" })
	send[0]()
	shows(red, green, blue, yellow)
	for i, tile := range p.await("all to play", func(r stats.Report) bool { return r.Presenting() }).Tiles[1:] {
		if was := before.Tiles[i+1]; *quiet && tile.FramesSkipped != was.FramesSkipped || tile.FramesShown < was.FramesShown+5 {
			t.Errorf("a tile went from %+v to %+v", was, tile)
		}
	}

	p.call("PUT", "grid", `{"full_screen": 3}`)
	shows(blue, blue, blue, blue)
	p.call("PUT", "grid", `{"full_screen": 0}`)
	shows(red, green, blue, yellow)
}

func TestMoreSourcesThanTilesTakeTurns(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := start(t, "", "play", still(t, dir, "a.png", "red"), still(t, dir, "b.png", "blue"), "--grid", "1x1", "--grid-turn", "1500ms", "--video", "virtual", "--audio", "none")
	for _, colour := range []testkit.Colour{testkit.Red, testkit.Blue, testkit.Red} {
		p.awaitColour(colour)
	}
}

func TestInterruptsDuckAndReplaceTheProgramme(t *testing.T) {
	t.Parallel()
	dir, paging := t.TempDir(), fmt.Sprint("rtp://127.0.0.1:", testkit.Ports(t, 2))
	encode(t, dir, "film.mkv", "color=red:s=64x36:r=5:d=2[out0];sine=f=1000:r=48000:d=2[out1]", "-c:v libx264 -c:a flac")
	still(t, dir, "door.png", "blue")
	config := filepath.Join(dir, "playoutd.toml")
	testkit.Must(t, os.WriteFile(config, fmt.Appendf(nil, `source = "film.mkv"
loop = true
audio = "virtual"
video = "virtual"
latency = "300ms"
announce = %q

[[interrupt]]
name = "door"
source = "door.png"
for = "1h"
priority = 1
`, paging), 0o600))
	p := start(t, "", "run", "--config", config)
	plays := func(colour testkit.Colour, decibels string) {
		t.Helper()
		p.awaitColour(colour)
		testkit.Eventually(t, decibels+" dB", func() bool { return strings.Contains(p.call("GET", "levels", ""), "["+decibels) })
	}
	plays(testkit.Red, "-18")
	silence := testkit.Start(t, "ffmpeg", "-v", "error", "-re", "-f", "lavfi", "-i", "anullsrc=r=8000:cl=mono:n=160", "-c:a", "pcm_mulaw", "-f", "rtp", paging)
	plays(testkit.Red, "-38")
	p.call("PUT", "interrupts/door", `{"on": true}`)
	plays(testkit.Blue, "-90")
	p.await("the page to be outranked", func(r stats.Report) bool { return r.OnAir == "door.png" && r.Interrupts[1].State == "outranked" })
	p.call("PUT", "interrupts/door", `{"on": false}`)
	plays(testkit.Red, "-38")
	silence.Kill()
	plays(testkit.Red, "-18")
}
