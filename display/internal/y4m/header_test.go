package y4m

import (
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

func TestRateIgnoresPausesAndJitter(t *testing.T) {
	var meter rateMeter
	var now syncengine.Time
	for i := range 400 {
		if now = now.Add(40*time.Millisecond + time.Duration(i%3-1)*3*time.Millisecond); i%50 == 49 {
			now = now.Add(5 * time.Second)
		}
		meter.add(now)
	}
	if got := meter.perSecond(); got != 25 {
		t.Errorf("got %d frames a second", got)
	}
}

func TestHeaderKeepsItsLength(t *testing.T) {
	f := Format{Width: 720, Height: 576, PixelAspect: 64.0 / 45}
	header := string(f.header(5))
	if !strings.HasPrefix(header, "YUV4MPEG2 W720 H576 F5:1 Ip A64:45 ") || len(header) != len(f.header(maxRate)) {
		t.Errorf("got %q and %q", header, f.header(maxRate))
	}
}
