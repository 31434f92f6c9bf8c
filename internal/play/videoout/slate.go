package videoout

import (
	"net"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/identity"
	"github.com/playoutd/playoutd/internal/media/slate"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	slateAfter   = 2 * time.Second // with no picture
	slateRefresh = 2 * time.Second // addresses come and go
	blinkEvery   = 400 * time.Millisecond
)

// slateKeeper is the state of the cards that stand in for pictures.
type slateKeeper struct {
	covers    bool // the identify flash hides the stream
	lines     []string
	bright    bool
	checkedAt syncengine.Time
	pictureAt syncengine.Time
}

func (k *slateKeeper) pictureShown(at syncengine.Time) { k.pictureAt, k.lines = at, nil }

// tendSlate shows the identify flash, or on an unattended player says why there is no picture.
func (s *screen) tendSlate(now syncengine.Time) {
	o, k := s.output, &s.slate
	o.mu.Lock()
	identify := now < o.identifyUntil
	o.mu.Unlock()
	notice := o.options.Notice(now)

	covered := k.covers
	k.covers = identify
	bright := identify && int64(now)/int64(blinkEvery)%2 == 0
	// While pictures are only held up, the last good one stays.
	needed := o.options.Unattended && now.Sub(k.pictureAt) > slateAfter && (!notice.HasPicture || k.pictureAt == 0)
	if !identify && !covered && !needed || bright == k.bright && identify == covered && now.Sub(k.checkedAt) < slateRefresh {
		return
	}
	k.checkedAt = now

	lines := []string{identity.Name(), addresses(), notice.Reason, notice.Source}
	if notice.Reason == "" && !identify {
		lines[2] = "Playing sound; the source has no picture"
	}
	if slices.Equal(lines, k.lines) && bright == k.bright {
		return
	}
	var card *display.Picture
	if bright {
		card = slate.Flash(lines...)
	} else {
		card = slate.Render(lines...)
	}
	shown := s.try(func() error { return s.device.Prepare(card) }) &&
		s.try(func() error { _, err := s.device.Flip(); return err })
	if shown {
		k.lines, k.bright = lines, bright
	}
}

// addresses lists how the board can be reached.
func addresses() string {
	all, _ := net.InterfaceAddrs() // none is an answer too
	var found []string
	for _, address := range all {
		if network, ok := address.(*net.IPNet); ok && !network.IP.IsLoopback() && (network.IP.To4() != nil || network.IP.IsGlobalUnicast()) {
			found = append(found, network.IP.String())
		}
	}
	if len(found) == 0 {
		return "No network address"
	}
	return strings.Join(found[:min(len(found), 3)], "   ")
}
