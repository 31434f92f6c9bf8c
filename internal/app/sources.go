package app

import (
	"fmt"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/play/player"
)

// openSource opens the main source, with its alternatives and its relay.
func (a *App) openSource(name string, settings config.Input) (player.Source, error) {
	source, err := a.open(name, settings, a.Daemon)
	if err == nil {
		a.connect(&source)
	}
	return source, err
}

// openLater opens a main source for the director. That of the settings keeps its SDP and second path, and is recorded once.
func (a *App) openLater(name string, loop bool) (player.Source, error) {
	if err := input.RefusePipe(name); err != nil {
		return player.Source{Name: input.Redact(name)}, err
	}
	settings := a.inputFor(loop)
	if name == a.Settings.Source {
		settings.SDP, settings.SecondPath = a.Settings.SDP, a.Settings.SecondPath
		if !a.recorded.Swap(true) {
			settings.Record = a.Settings.Record
		}
	}
	return a.openSource(name, settings)
}

// openFallbacks keeps a daemon's fallback that cannot be opened, so that the status says why.
func (a *App) openFallbacks() (fallbacks []player.Source, err error) {
	for _, name := range a.Settings.Fallback {
		if name == "" {
			continue
		}
		source, err := a.open(name, a.inputFor(true), true)
		if err != nil && !a.Daemon {
			return nil, fmt.Errorf("--fallback: %w", err)
		}
		source.Problem, source.Warm = err, !a.Settings.ColdFallback && input.IsLive(name)
		fallbacks = append(fallbacks, source)
	}
	return fallbacks, nil
}

func (a *App) open(name string, settings config.Input, mustNotWait bool) (source player.Source, err error) {
	if source.Name = input.Redact(name); mustNotWait {
		err = input.RefusePipe(name)
	}
	if err == nil {
		source.Source, err = input.Open(name, settings, a.Log)
	}
	return source, err
}

// inputFor returns the input settings without those that belong to the first source alone.
func (a *App) inputFor(loop bool) config.Input {
	settings := a.Settings.Input
	settings.SDP, settings.Record, settings.SecondPath, settings.Loop = "", "", "", loop
	return settings
}
