package app

import (
	"context"
	"fmt"

	"github.com/playoutd/playoutd/internal/play/alternative"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/relay"
)

func (a *App) prepareAlternatives() (err error) {
	a.alternatives, err = alternative.Open(a.Settings.Alternative, a.Settings.Input, a.Log)
	return err
}

// connect gives the main source its alternatives and its relay.
func (a *App) connect(source *player.Source) {
	if len(a.alternatives) > 0 {
		paths := &alternative.Source{Paths: append([]alternative.Path{{Name: source.Name, Source: source.Source}}, a.alternatives...), Log: a.Log}
		source.Source, source.Paths = paths, paths.AppendStates
	}
	if a.tee != nil {
		source.Source = a.tee.Wrap(source.Source)
	}
}

func (a *App) prepareRelay() error {
	s := a.Settings
	flags := destination.Flags{To: s.RelayTo, SDP: s.RelaySDP, Listen: s.RelayListen, Interface: s.RelayInterface, Key: s.Key}
	if flags.None() && len(flags.SDP) == 0 {
		return nil
	}
	outlets, err := flags.Resolve(context.Background(), a.Log, s.Source, s.SDP, a.ConfigPath)
	if err != nil {
		return fmt.Errorf("in the --relay- settings, %w", err)
	}
	a.tee = &relay.Tee{Outlets: outlets, Thin: s.RelayThin, Failed: func(err error) error { return a.playOnWithout("the relay", err) }}
	return nil
}
