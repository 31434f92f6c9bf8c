// Package card plays a wave-out ring on a sound card, through PortAudio in a
// helper process. PortAudio spins for ever when its card vanishes, and only a
// process can be taken out of a C call.
//
// The helper is this program again, diverted while this package initialises. Go
// holds back calls from C threads until initialisation is over, and they take
// the scheduler's locks, so the callback is C.
package card

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio/internal/ring"
)

// ErrAbsent means that no suitable card can be opened now.
var ErrAbsent = errors.New("no usable sound card")

// ErrNoBetter means that no device comes before the one that a wish would better.
var ErrNoBetter = errors.New("there is no better sound device")

// Wish says which card to open, and how.
type Wish struct {
	Name           string   // empty for the first that works
	Prefer         []string // fragments of names to try first, when Name is empty
	Rate, Channels int
	Buffer         time.Duration // zero for the usual
	Connector      string        // that the picture is on, if any
	BetterThan     string        // if not empty, only the devices that come before this one are tried
}

// Card is a sound card that is draining its ring.
type Card struct {
	Name  string
	Ring  *ring.Ring
	Delay time.Duration // from the ring to the DAC, roughly
	HDMI  bool
	// Map has ALSA's name for each channel's speaker, or is empty.
	Map []string
	// PassedOver says why the first choice is not in use, unless it is.
	PassedOver string

	helper *helper
}

// List returns the devices that can play.
func List() ([]Device, error) {
	h, err := takeHelper()
	if err != nil {
		return nil, err
	}
	answer, err := h.ask(request{})
	if err != nil {
		return nil, err
	}
	h.park()
	if answer.Problem != "" {
		return nil, errors.New(answer.Problem)
	}
	return answer.Devices, nil
}

// Open returns once the card has taken its first period. The caller must call Run.
func Open(w Wish) (*Card, error) {
	h, err := takeHelper()
	if err != nil {
		return nil, err
	}
	answer, err := h.ask(request{Wish: &w})
	if err != nil {
		return nil, err
	}
	if answer.Name == "" {
		h.park()
		if answer.Unknown {
			return nil, misnamed(w.Name, answer.Devices)
		}
		if answer.Problem == "" {
			return nil, ErrNoBetter
		}
		return nil, fmt.Errorf("%w (%s)", ErrAbsent, answer.Problem)
	}
	c := &Card{Name: answer.Name, Delay: answer.Delay, HDMI: answer.Format.HDMI, Map: answer.Format.Map, PassedOver: answer.Problem, helper: h}
	if c.Ring, err = ring.Attach(h.memory, answer.Format.Rate, answer.Format.Channels); err != nil {
		h.stop()
		return nil, err
	}
	for waited := 0; c.Ring.Taken() == 0; waited++ {
		if waited == 1000 {
			h.stop()
			return nil, fmt.Errorf("%w (%s: it opens but does not play)", ErrAbsent, c.Name)
		}
		time.Sleep(2 * time.Millisecond)
	}
	return c, nil
}

func misnamed(name string, devices []Device) error {
	names := []string{"auto"}
	for _, d := range devices {
		names = append(names, strconv.Quote(d.Name))
	}
	return fmt.Errorf("no sound device is called %q: use %s or wav:PATH", name, strings.Join(names, ", "))
}
