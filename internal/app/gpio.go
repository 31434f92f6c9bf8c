package app

import (
	"context"
	"fmt"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/gpio"
)

func driveLED(ctx context.Context, a *App) error {
	return a.useLine(ctx, "led-pin", a.profile.Pins.LED, func(line *device.Line) error {
		return gpio.LED(ctx, line, a.Player, a.Problem != nil)
	})
}

func readMuteButton(ctx context.Context, a *App) error {
	return a.useLine(ctx, "mute-pin", a.profile.Pins.Mute, func(line *device.Line) error {
		return gpio.MuteButton(ctx, line, a.Player)
	})
}

func driveAmplifier(ctx context.Context, a *App) error {
	return a.useLine(ctx, "amplifier-pin", a.profile.Pins.Amplifier, func(line *device.Line) error {
		return gpio.Amplifier(ctx, line, a.Player)
	})
}

func driveSyncPulse(ctx context.Context, a *App) error {
	return a.useLine(ctx, "sync-pin", a.profile.Pins.Sync, func(line *device.Line) error {
		return gpio.SyncPulse(ctx, line, a.Player)
	})
}

// useLine runs the service of one GPIO line, if the settings name it.
func (a *App) useLine(ctx context.Context, key, name string, use func(*device.Line) error) error {
	if name == "" {
		return nil
	}
	return a.keepTrying(ctx, "a GPIO line", func() error {
		line, err := device.OpenLine(name, a.profile.Pins.Chips...)
		if err == nil {
			err = use(line)
			_ = line.Close() // nothing more can be done for it
		}
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		return nil
	})
}
