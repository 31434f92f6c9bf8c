//go:build hil

package kernel_test

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestGuestGridMissesNoFrameWhileOneSourceIsAway(t *testing.T) {
	if os.Getenv("IN_GUEST") == "" {
		t.Skip("TestInQEMU runs this")
	}
	clip := t.TempDir() + "/tile.mkv"
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color=red:s=320x180:r=25:d=1", "-c:v", "libx264", "-preset", "ultrafast", clip)
	send := func(tile int) *testkit.Process {
		return testkit.Start(t, testkit.Playoutd(t), "serve", clip, "--loop", "--to", fmt.Sprint("127.0.0.1:", 5000+10*tile))
	}
	first, sources := send(0), "rtp://127.0.0.1:5000"
	for tile := 1; tile < 4; tile++ {
		send(tile)
		sources += fmt.Sprint(" rtp://127.0.0.1:", 5000+10*tile)
	}
	time.Sleep(time.Second)
	p := play(t, sources+" --grid 2x2 --label Gate --label Yard --audio none --video kms:Virtual-1 --mode 640x480@60 --latency 300ms --duration 10s")
	time.Sleep(3 * time.Second)
	first.Kill()
	time.Sleep(3 * time.Second)
	send(0)
	if p.finish().Device.Path != "tile-planes" {
		t.Error("the tiles are not on planes")
	}
	for i, tile := range testkit.ReadReport(t, p.report).Tiles {
		if t.Logf("%+v", tile); tile.Reason != "" || i > 0 && (tile.FramesSkipped > 0 || tile.FramesShown < 200) {
			t.Errorf("tile %d missed frames, or is not back", i+1)
		}
	}
}
