//go:build hil

package kernel_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

func TestGuestGridMissesNoFrameWhileOneSourceIsAway(t *testing.T) {
	inGuest(t)
	// The player joins between two keyframes, far enough apart for it to load FFmpeg, which is slow here.
	clip := t.TempDir() + "/tile.mkv"
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color=red:s=320x180:r=25:d=4", "-c:v", "libx264", "-preset", "ultrafast", clip)
	send := func(tile int) *testkit.Process {
		return testkit.Start(t, testkit.Playoutd(t), "serve", clip, "--loop", "--to", fmt.Sprint("127.0.0.1:", 5000+10*tile))
	}
	senders, sources := []*testkit.Process{send(0), send(1), send(2), send(3)}, ""
	for tile, sender := range senders {
		testkit.Eventually(t, "a sender", func() bool { return strings.Contains(sender.Output(), "msg=sending") })
		sources += fmt.Sprint(" rtp://127.0.0.1:", 5000+10*tile)
	}
	time.Sleep(500 * time.Millisecond)
	p := play(t, sources+" --grid 2x2 --label Gate --label Yard --audio none --video kms:Virtual-1 --mode 640x480@60 --latency 300ms --duration 14s")
	time.Sleep(7 * time.Second)
	senders[0].Kill()
	time.Sleep(3 * time.Second)
	send(0)
	if p.finish().Device.Path != "tile-planes" {
		t.Error("the tiles are not on planes")
	}
	for i, tile := range testkit.ReadReport(t, p.report).Tiles {
		if t.Logf("%+v", tile); tile.Reason != "" || i > 0 && (tile.FramesSkipped > 0 || tile.FramesShown < 245) {
			t.Errorf("tile %d missed frames, or is not back", i+1)
		}
	}
}

func TestGuestButtonsChooseATileAndInterrupt(t *testing.T) {
	inGuest(t)
	config := t.TempDir() + "/playoutd.toml"
	folder, _ := os.Getwd()
	for _, c := range []struct {
		settings string
		line     int
		presses  []func(stats.Report) bool
	}{
		{"playlist = [%[1]q, %[1]q]\ngrid = '2x1'\ngrid-pin = '5'", 5, []func(stats.Report) bool{
			func(r stats.Report) bool { return r.Tiles[0].FullScreen && !r.Tiles[1].Shown },
			func(r stats.Report) bool { return r.Tiles[1].FullScreen && !r.Tiles[0].Shown },
			func(r stats.Report) bool { return r.Tiles[0].Shown && r.Tiles[1].Shown },
		}},
		{"source = %[1]q\nloop = true\n[[interrupt]]\nname = 'door'\nsource = %[1]q\nfor = '1h'\npin = 'GPIO6'", 6, []func(stats.Report) bool{
			func(r stats.Report) bool { return r.Interrupts[0].State == "on-air" },
		}},
	} {
		write(t, config, fmt.Sprintf("http = '127.0.0.1:8080'\naudio = 'none'\nvideo = 'virtual'\n"+c.settings, folder+"/pal.mkv"))
		p := testkit.Start(t, testkit.Playoutd(t), "run", "--config", config)
		reports := func(holds func(stats.Report) bool) bool {
			response, err := http.Get("http://127.0.0.1:8080/api/v1/status")
			if err != nil {
				return false
			}
			defer response.Body.Close()
			var r stats.Report
			return json.NewDecoder(response.Body).Decode(&r) == nil && r.Video.FramesShown > 0 && holds(r)
		}
		testkit.Eventually(t, "pictures", func() bool { return reports(func(stats.Report) bool { return true }) })
		pull := fmt.Sprintf("/sys/bus/gpio/devices/gpiochip0/sim_gpio%d/pull", c.line)
		for i, outcome := range c.presses {
			if reports(outcome) {
				t.Fatalf("line %d acted before press %d", c.line, i+1)
			}
			for _, level := range []string{"pull-down", "pull-up"} {
				write(t, pull, level)
				time.Sleep(200 * time.Millisecond)
			}
			testkit.Eventually(t, fmt.Sprintf("press %d on line %d to act", i+1, c.line), func() bool { return reports(outcome) })
		}
		p.Kill()
	}
}
