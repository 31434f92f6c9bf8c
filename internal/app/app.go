// Package app runs a player together with the services that its settings ask
// for: status, group, relay and the board's hardware.
package app

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/boards"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/media/testpattern"
	"github.com/playoutd/playoutd/internal/play/alternative"
	"github.com/playoutd/playoutd/internal/play/director"
	"github.com/playoutd/playoutd/internal/play/group"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/play/ptp"
	"github.com/playoutd/playoutd/internal/send/relay"
	"github.com/playoutd/playoutd/internal/send/sender"
)

// Options says what to run.
type Options struct {
	Settings config.Settings
	Log      *slog.Logger
	Console  *logs.Console // gets a status line if it is a terminal; may be nil

	// Save keeps changed settings in the file at ConfigPath. Both are unset where there is no file.
	Save       func(changes map[string]any) error
	ConfigPath string

	Duration   time.Duration // zero runs until ctx ends
	ReportPath string

	// Daemon makes the player outlive a bad source, a bad setting or a missing
	// device, and show the reason. Problem is such a reason, found by the caller.
	Daemon  bool
	Problem error
}

// App is a running player and what its services share.
type App struct {
	Options
	// Player is nil during the preparations.
	Player *player.Player

	director *director.Director
	profile  boards.Profile
	model    string

	// The preparations set these, if the settings ask for them.
	alternatives []alternative.Path
	recorded     atomic.Bool // a source has been given the recording
	tee          *relay.Tee
	group        *group.Member
	ptp          *ptp.Keeper
}

// Run plays until ctx ends, the duration is over or a finite source is played out.
func Run(ctx context.Context, options Options) error {
	realtime.TuneRuntime()
	a := &App{Options: options}
	if err := a.makePlayer(); err != nil {
		return err
	}
	reportFile, err := createReport(a.ReportPath)
	if err != nil {
		return err
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if a.Duration > 0 {
		defer time.AfterFunc(a.Duration, stop).Stop()
	}
	var running sync.WaitGroup
	services := append(services(), a.playoutServices()...)
	failures := make([]error, len(services))
	for i, serve := range services {
		running.Go(func() {
			if failures[i] = serve(ctx, a); failures[i] != nil {
				stop()
			}
		})
	}
	running.Go(func() { Watch(ctx, a.Player, a.Log, a.Console) })
	err = a.Player.Run(ctx)
	stop()
	running.Wait()

	last := a.Report()
	for _, failure := range append(failures, reportFile.write(last)) {
		if err == nil && !errors.Is(failure, context.Canceled) && !errors.Is(failure, director.ErrFinished) {
			err = failure
		}
	}
	if err == nil {
		logEnd(a.Log, &last)
	}
	return err
}

// Report returns the player's figures and its group's.
func (a *App) Report() stats.Report {
	r := a.Player.Report()
	a.director.Report(&r)
	a.Player.Desk().Report(&r)
	if a.group != nil {
		r.Group = a.group.Report()
	}
	r.Update = updateStatus()
	return r
}

func (a *App) makePlayer() (err error) {
	if err := cmp.Or(player.CheckSettings(a.Settings), director.Check(&a.Settings)); err != nil {
		if !a.Daemon {
			return err
		}
		defaults := config.Defaults()
		a.Settings.Outputs, a.Settings.Timing, a.Settings.Repair = defaults.Outputs, defaults.Timing, defaults.Repair
		a.Settings.Playout, a.Settings.Schedule, a.Problem = defaults.Playout, defaults.Schedule, err
	}
	if err := a.prepare(); err != nil {
		return err
	}
	options := player.Options{
		Settings: a.Settings, Log: a.Log, Decoders: a.profile.Decoders, AudioPrefer: a.profile.Audio,
		Pattern: sender.NewSource(testpattern.Open), Unattended: a.Daemon,
	}
	if options.Fallbacks, err = a.openFallbacks(); err != nil {
		return err
	}
	if options.Interrupts, err = a.openInterrupts(); err != nil {
		return err
	}
	a.director = a.newDirector()
	if name := a.Settings.Source; name != "" && a.Problem == nil && a.director.Plain() {
		a.recorded.Store(true)
		if options.Source, a.Problem = a.openSource(name, a.Settings.Input); a.Problem != nil && !a.Daemon {
			return a.Problem
		}
	}
	options.Source.Problem = a.Problem
	if a.Player, err = player.New(options); err != nil {
		return err
	}
	return a.director.Start(a.Player.Desk())
}
