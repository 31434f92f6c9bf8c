package config

import (
	"fmt"
	"os"
	"strings"

	"github.com/playoutd/playoutd/boards"
)

// Resolve returns the board's profile with these settings applied, so that a
// pin is empty unless it was asked for, and the name of the machine's model.
func (b Board) Resolve() (profile boards.Profile, model string, err error) {
	profile, model = boards.Detect(os.DirFS("/"))
	if !isAuto(b.Profile) && b.Profile != "" {
		if profile, err = boards.Named(b.Profile); err != nil {
			return profile, model, err
		}
	}
	switch {
	case strings.EqualFold(b.Decoder, "software"):
		profile.Decoders = nil
	case !isAuto(b.Decoder) && b.Decoder != "":
		profile.Decoders = []string{b.Decoder}
	}

	usedBy := map[string]string{}
	for _, pin := range []struct {
		key, setting string
		line         *string
	}{
		{"led-pin", b.LEDPin, &profile.Pins.LED}, {"mute-pin", b.MutePin, &profile.Pins.Mute},
		{"amplifier-pin", b.AmplifierPin, &profile.Pins.Amplifier}, {"sync-pin", b.SyncPin, &profile.Pins.Sync},
	} {
		switch {
		case !isAuto(pin.setting):
			*pin.line = pin.setting
		case *pin.line == "":
			return profile, model, fmt.Errorf("the board %s has no usual %s; give a line such as gpiochip0:17", profile.Name, pin.key)
		}
		line := strings.TrimPrefix(strings.TrimPrefix(*pin.line, "!"), "GPIO")
		if other := usedBy[line]; other != "" && line != "" {
			return profile, model, fmt.Errorf("%s and %s are the same line; change one", other, pin.key)
		}
		usedBy[line] = pin.key
	}
	return profile, model, nil
}

func isAuto(setting string) bool { return strings.EqualFold(setting, "auto") }
