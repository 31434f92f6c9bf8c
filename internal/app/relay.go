package app

import (
	"context"
	"fmt"

	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/relayclient"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/relay"
)

func (a *App) prepareFailOver() error {
	others, err := input.OpenAlternatives(a.Settings.Alternative, a.Settings.Input, a.Log)
	if len(others) > 0 {
		a.wrapSourceIn(func(first media.Source) media.Source { return relayclient.FailOver(first, others, a.Log) })
	}
	return err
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
	tee := &relay.Tee{Outlets: outlets, Thin: s.RelayThin, Failed: func(err error) error { return a.playOnWithout("the relay", err) }}
	a.wrapSourceIn(tee.Wrap)
	return nil
}

func (a *App) wrapSourceIn(outer func(media.Source) media.Source) {
	inner := a.wrapSource
	if a.wrapSource = outer; inner != nil {
		a.wrapSource = func(s media.Source) media.Source { return outer(inner(s)) }
	}
}
