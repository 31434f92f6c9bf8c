package audio

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio/internal/card"
	"github.com/playoutd/playoutd/audio/internal/ring"
	"github.com/playoutd/playoutd/syncengine"
)

// ErrAbsent means that there is no usable sound card now. Trying again is cheap and silent.
var ErrAbsent = card.ErrAbsent

// Options says what to open.
type Options struct {
	// Device is "auto" (or empty), an ALSA name, a part of a name or description
	// from Devices, "wav:PATH" or "virtual".
	Device string
	// Rate and Channels are wishes, by default 48000 and 2. A card plays the
	// nearest that it can without conversion by ALSA.
	Rate, Channels int
	// Buffer is how much a card should hold, by default 40 ms. A deeper one rides
	// out longer stalls of the machine, and is slower to follow SetGain.
	Buffer time.Duration
	// Prefer holds parts of names or descriptions that "auto" tries first.
	Prefer []string
	// Connector, such as HDMI-A-2, has the picture. A Pi's other HDMI port is tried last.
	Connector string
	// Tap, on a WAV or virtual device, is given each period shortly before the
	// time at which it is presented. It must not block or keep the samples.
	Tap func(samples []float32, at syncengine.Time)
}

// Device is a sound card, or another place where ALSA can play.
type Device struct {
	Name        string // for Options.Device
	Description string // may be empty
}

// Devices returns the sound devices that are present.
func Devices() ([]Device, error) {
	found, err := card.List()
	var devices []Device
	for _, d := range found {
		devices = append(devices, Device(d))
	}
	return devices, err
}

// Open starts a device, which plays silence until it is written to. A name that
// matches nothing is not ErrAbsent, though it may be that of an unplugged card.
// A driver that hangs can hold Open up for 20 seconds.
func Open(o Options) (*Output, error) { return open(o, "") }

// OpenBetter opens a card that the options put before this one, which plays on.
// It returns neither a card nor an error if there is no such card.
func (o *Output) OpenBetter(options Options) (better *Output, err error) {
	if !isCard(options.Device) {
		return nil, nil
	}
	if better, err = open(options, o.name); errors.Is(err, card.ErrNoBetter) {
		return nil, nil
	}
	return better, err
}

func isCard(device string) bool { return device != "virtual" && !strings.HasPrefix(device, "wav:") }

func open(o Options, betterThan string) (*Output, error) {
	rate := min(max(cmp.Or(o.Rate, 48000), ring.MinRate), ring.MaxRate)
	channels := min(max(cmp.Or(o.Channels, 2), 1), ring.MaxChannels)
	if !isCard(o.Device) {
		p, err := openPaced(o, rate, channels)
		if err != nil {
			return nil, err
		}
		return (&Output{name: o.Device, ring: p.ring}).start(p.run), nil
	}
	wish := card.Wish{Prefer: o.Prefer, Rate: rate, Channels: channels, Buffer: o.Buffer, Connector: o.Connector, BetterThan: betterThan}
	if o.Device != "auto" {
		wish.Name = o.Device
	}
	c, err := card.Open(wish)
	if err != nil {
		return nil, err
	}
	speakers := cardLayout(c.Ring.Channels, c.HDMI, c.Map)
	out := &Output{
		name: c.Name, ring: c.Ring, hdmi: c.HDMI, passedOver: c.PassedOver,
		speakers: &speakers, linger: min(c.Delay+fadeOutTime, maxLinger),
	}
	return out.start(c.Run), nil
}
