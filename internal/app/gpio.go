package app

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/boards"
	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/panel"
)

func init() {
	addLine("led-pin", func(p boards.Pins) string { return p.LED }, func(ctx context.Context, line *device.Line, a *App) error {
		return panel.LED(ctx, line, a.Player, a.Problem != nil)
	})
	addLine("mute-pin", func(p boards.Pins) string { return p.Mute }, func(ctx context.Context, line *device.Line, a *App) error {
		return panel.MuteButton(ctx, line, a.Player)
	})
	addLine("amplifier-pin", func(p boards.Pins) string { return p.Amplifier }, func(ctx context.Context, line *device.Line, a *App) error {
		return panel.Amplifier(ctx, line, a.Player)
	})
	addLine("sync-pin", func(p boards.Pins) string { return p.Sync }, func(ctx context.Context, line *device.Line, a *App) error {
		return panel.SyncPulse(ctx, line, a.Player)
	})
}

// addLine adds the service of one GPIO line. A daemon plays on without the
// line and keeps trying, as its chip may come late in the boot.
func addLine(key string, choose func(boards.Pins) string, drive func(context.Context, *device.Line, *App) error) {
	addService(func(ctx context.Context, a *App) error {
		profile, _, err := a.Settings.Board.Resolve()
		name := choose(profile.Pins)
		if err != nil || name == "" {
			return err
		}
		for said := ""; ; {
			line, err := device.OpenLine(name, profile.Pins.Chips...)
			if err == nil {
				err = drive(ctx, line, a)
				_ = line.Close() // nothing more can be done for it
			}
			switch {
			case err == nil:
				return nil
			case !a.Daemon:
				return fmt.Errorf("%s: %w", key, err)
			case err.Error() != said:
				said = err.Error()
				a.Log.Warn("playing without a GPIO line", "setting", key, "reason", said)
			}
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(2 * time.Second):
			}
		}
	})
}
