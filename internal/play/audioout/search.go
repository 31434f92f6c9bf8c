package audioout

import (
	"os"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	lookInterval = 2 * time.Second
	// A new card or connector brings several looks, as udev lets us open a card only later.
	looksAfterChange = 3
	// HDMI must open so many times in a row, which outlasts a television's hot-plug pulse.
	steadyLooks = 3
)

// search looks for a better device while a lesser one plays. That takes a helper
// process, so it asks only if one was passed over or the kernel's cards have changed.
type search struct {
	passedOver string
	next       syncengine.Time
	cards      string
	looksLeft  int
	opened     int // times in a row
}

func startSearch(now syncengine.Time, device *audio.Output) search {
	s := search{next: now.Add(lookInterval), cards: kernelCards()}
	if why := device.PassedOver(); why != "" {
		s.passedOver = "a better device is passed over: " + why
	}
	return s
}

func kernelCards() string {
	list, _ := os.ReadFile("/proc/asound/cards") // empty with no sound driver
	return string(list)
}

// look returns a better device once there is one, and it is open.
func (s *search) look(now syncengine.Time, current *audio.Output, options *audio.Options) *audio.Output {
	if now < s.next || current.Name() == "virtual" {
		return nil
	}
	s.next = now.Add(lookInterval)
	if cards := kernelCards(); cards != s.cards {
		s.cards, s.looksLeft = cards, looksAfterChange
	}
	if s.passedOver == "" && s.looksLeft == 0 {
		return nil
	}
	s.looksLeft = max(s.looksLeft-1, 0)
	better, err := current.OpenBetter(*options)
	switch {
	case better == nil && err == nil:
		s.opened, s.passedOver = 0, ""
	case better == nil:
		if s.opened = 0; s.passedOver == "" {
			s.passedOver = "a better device is passed over: " + err.Error()
		}
	case better.HDMI() && s.opened+1 < steadyLooks:
		s.opened, s.looksLeft = s.opened+1, max(s.looksLeft, 1)
		_ = better.Close() // a failure shows at the next look
	default:
		return better
	}
	return nil
}
