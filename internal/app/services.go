package app

import (
	"context"
	"time"
)

const retryEvery = 2 * time.Second

// A service runs beside the player until ctx ends. It returns nil at once if its
// settings are off. An error ends the program.
type service func(ctx context.Context, a *App) error

func services() []service {
	return []service{
		serveStatus, reportByMQTT, joinGroup, followPTP,
		driveLED, readMuteButton, driveAmplifier, driveSyncPulse,
		feedHardwareWatchdog, informSystemd, watchMemory,
	}
}

// prepare runs the steps that come before the player is made.
func (a *App) prepare() error {
	if err := a.playOnWithout("the name", a.prepareName()); err != nil {
		return err
	}
	if err := a.applyProfile(); err != nil {
		return err
	}
	if err := a.playOnWithout("the group", a.prepareTiming()); err != nil {
		return err
	}
	if err := a.playOnWithout("the alternative sources", a.prepareAlternatives()); err != nil {
		return err
	}
	return a.playOnWithout("the relay", a.prepareRelay())
}

// playOnWithout keeps a daemon playing when an extra fails.
func (a *App) playOnWithout(what string, err error) error {
	if err == nil || !a.Daemon {
		return err
	}
	a.Log.Error("playing without "+what, "reason", err)
	return nil
}

// keepTrying runs an extra. A daemon plays on if that fails, and tries again,
// as a chip or an address may come late in the boot.
func (a *App) keepTrying(ctx context.Context, what string, run func() error) error {
	for said := ""; ; {
		err := run()
		if err == nil || !a.Daemon {
			return err
		}
		if err.Error() != said {
			said = err.Error()
			_ = a.playOnWithout(what, err) // nil for a daemon
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(retryEvery):
		}
	}
}
