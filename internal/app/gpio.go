package app

import (
	"context"
	"fmt"

	"github.com/playoutd/playoutd/boards"
	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/panel"
)

func driveLED(ctx context.Context, a *App) error {
	return a.useLine(ctx, "led-pin", func(p boards.Pins) string { return p.LED }, func(line *device.Line) error {
		return panel.LED(ctx, line, a.Player, a.Problem != nil)
	})
}

func readMuteButton(ctx context.Context, a *App) error {
	return a.useLine(ctx, "mute-pin", func(p boards.Pins) string { return p.Mute }, func(line *device.Line) error {
		return panel.MuteButton(ctx, line, a.Player)
	})
}

func driveAmplifier(ctx context.Context, a *App) error {
	return a.useLine(ctx, "amplifier-pin", func(p boards.Pins) string { return p.Amplifier }, func(line *device.Line) error {
		return panel.Amplifier(ctx, line, a.Player)
	})
}

func driveSyncPulse(ctx context.Context, a *App) error {
	return a.useLine(ctx, "sync-pin", func(p boards.Pins) string { return p.Sync }, func(line *device.Line) error {
		return panel.SyncPulse(ctx, line, a.Player)
	})
}

// useLine runs the service of one GPIO line, if the settings name it.
func (a *App) useLine(ctx context.Context, key string, choose func(boards.Pins) string, use func(*device.Line) error) error {
	profile, _, err := a.Settings.Board.Resolve()
	name := choose(profile.Pins)
	if err != nil || name == "" {
		return err
	}
	return a.keepTrying(ctx, "a GPIO line", func() error {
		line, err := device.OpenLine(name, profile.Pins.Chips...)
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
