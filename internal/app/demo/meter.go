package demo

import (
	"math"
	"sync"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// The virtual card's format.
	cardRate, cardChannels = 48000, 2

	audible  = 0.02
	bright   = 128
	together = 400 * time.Millisecond // a flash and a beep this close are a pair
)

// meter times the flashes and beeps that virtual devices present.
type meter struct {
	mu             sync.Mutex
	beeps, flashes []syncengine.Time
	wasBright      bool
}

func (m *meter) hear(samples []float32, at syncengine.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, sample := range samples {
		if math.Abs(float64(sample)) < audible {
			continue
		}
		onset := at.Add(time.Duration(i/cardChannels) * time.Second / cardRate)
		if len(m.beeps) == 0 || onset.Sub(m.beeps[len(m.beeps)-1]) > together {
			m.beeps = append(m.beeps, onset)
		}
		return
	}
}

func (m *meter) see(picture *display.Picture, at syncengine.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	isBright := picture.Planes[0][0] > bright
	if isBright && !m.wasBright {
		m.flashes = append(m.flashes, at)
	}
	m.wasBright = isBright
}

// lateness returns how long after its beep each flash came. The first pair is
// left out: the player has not yet seen a vblank then.
func (m *meter) lateness() (late []time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, flash := range m.flashes[min(1, len(m.flashes)):] {
		for _, beep := range m.beeps {
			if d := flash.Sub(beep); d.Abs() < together {
				late = append(late, d)
			}
		}
	}
	return late
}
