// Package capture reads live sound and pictures for a sender: from an ALSA
// input, a V4L2 device or standard input.
package capture

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/playoutd/playoutd/internal/send/sender"
)

// Flags says how to capture.
type Flags struct {
	Sound    string `placeholder:"alsa:DEVICE|-" help:"Send this sound beside a V4L2 device's pictures."`
	Format   string `placeholder:"s16le|s24le|s32le|f32le" help:"The samples' format; s16le by default."`
	Rate     int    `placeholder:"HZ" help:"The sample rate; 48000 by default."`
	Channels int    `placeholder:"N" help:"The number of channels; 2 by default."`
	Size     string `placeholder:"WIDTHxHEIGHT" help:"The pictures' size; by default, what the device is set to."`
}

// Is says whether a name is that of something to capture.
func Is(name string) bool { return isSound(name) || isCamera(name) }

func isSound(name string) bool {
	return name == "-" || name == "/dev/stdin" || strings.HasPrefix(name, "alsa:")
}

func isCamera(name string) bool {
	return strings.HasPrefix(name, "v4l2:") || strings.HasPrefix(name, "/dev/video") || strings.HasPrefix(name, "/dev/v4l/")
}

// Open opens what a name says, and Sound. The caller closes the devices, also after an error.
func (f Flags) Open(ctx context.Context, name string) (devices []sender.Device, err error) {
	if f.Sound != "" && !(isCamera(name) && isSound(f.Sound)) {
		return nil, errors.New("--sound takes alsa:DEVICE or -, and goes with a V4L2 device")
	}
	if isCamera(name) {
		camera, err := openCamera(strings.TrimPrefix(name, "v4l2:"), f.Size)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if devices, name = append(devices, camera), f.Sound; name == "" {
			return devices, nil
		}
	}
	var sound sender.Device
	if card, isCard := strings.CutPrefix(name, "alsa:"); isCard {
		sound, err = openCard(card, f)
	} else {
		name = "standard input"
		sound, err = openPipe(ctx, os.Stdin, f)
	}
	if err != nil {
		return devices, fmt.Errorf("%s: %w", name, err)
	}
	return append(devices, sound), nil
}
