package app

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/cec"
	"github.com/playoutd/playoutd/internal/app/gpio"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/file"
	"github.com/playoutd/playoutd/internal/play/director"
	"github.com/playoutd/playoutd/internal/play/interrupt"
	"github.com/playoutd/playoutd/internal/play/player"
)

func (a *App) newDirector() *director.Director {
	options := director.Options{
		Settings: a.Settings, Log: a.Log, Unattended: a.Daemon, Date: director.SystemDate(a.Settings.TrustClock),
		InStep:   a.group != nil && a.tee == nil && a.Settings.Record == "", // a file that is relayed is a shared stream
		OpenMain: a.openLater,
		Open:     func(name string, loop bool) (player.Source, error) { return a.open(name, a.inputFor(loop), true) },
	}
	if a.Problem != nil {
		options.Settings.Source = ""
	}
	return director.New(options)
}

// openInterrupts keeps a daemon's interrupt that cannot be opened, so that the status says why.
func (a *App) openInterrupts() (all []player.Interrupt, err error) {
	for _, i := range director.Interrupts(&a.Settings.Playout) {
		source, err := a.open(i.Source, a.inputFor(false), true)
		if err == nil && i.OnPackets && !input.IsLive(i.Source) {
			err = fmt.Errorf("%s has no packets to wait for; give a live source, or play it on request", source.Name)
			source.Source = nil
		}
		if source.Problem = err; err != nil && !a.Daemon {
			return nil, fmt.Errorf("the interrupt %s: %w", i.Name, err)
		}
		if path, isMedia := input.IsMediaFile(i.Source); err == nil && isMedia && i.For == 0 {
			if length, _ := file.Duration(path); length == 0 {
				i.For = a.Settings.StillTime
			}
		}
		all = append(all, player.Interrupt{
			Source: source, Label: i.Name, Duck: i.Duck,
			Interrupt: interrupt.Interrupt{Priority: i.Priority, OnPackets: i.OnPackets, Length: time.Duration(i.For)},
		})
	}
	return all, nil
}

// playoutServices are the director, the TV's power, and one for each button.
func (a *App) playoutServices() []service {
	desk := a.Player.Desk()
	all := []service{
		func(ctx context.Context, a *App) error { return a.director.Run(ctx) }, driveTV,
		button("grid-pin", a.Settings.GridPin, func() error { return desk.FullScreen(player.NextTile) }),
	}
	for _, i := range director.Interrupts(&a.Settings.Playout) {
		all = append(all, button("the pin of the interrupt "+i.Name, i.Pin, func() error { return desk.Interrupt(i.Name, true) }))
	}
	return all
}

func button(key, pin string, pressed func() error) service {
	return func(ctx context.Context, a *App) error {
		return a.useLine(ctx, key, pin, func(line *device.Line) error {
			return gpio.Button(ctx, line, func() {
				if err := pressed(); err != nil {
					a.Log.Warn("a button did nothing", "pin", pin, "reason", err)
				}
			})
		})
	}
}

// driveTV tells the TV of each change once, so that a viewer's remote control keeps the last word.
func driveTV(ctx context.Context, a *App) error {
	if a.Settings.CEC == "" {
		return nil
	}
	var told, wasOn bool
	var said string
	for timer, wait := time.NewTimer(0), time.Duration(0); monotime.Pause(ctx, timer, wait, nil); {
		on := !a.director.Off()
		if wait = time.Second; told && on == wasOn {
			continue
		}
		err := cec.SetPower(a.Settings.CEC, on)
		if told, wasOn = err == nil, on; told {
			said = ""
		} else if wait = 5 * time.Second; err.Error() != said {
			said = err.Error()
			a.Log.Warn("cannot switch the TV; trying again", "reason", err)
		}
	}
	return nil
}
