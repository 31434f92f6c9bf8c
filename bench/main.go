// Command bench measures playoutd and other players from outside, and prints a
// table for each scenario. docs/benchmarks.md has the method.
package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/bench/internal/meter"
	"github.com/playoutd/playoutd/internal/base/realtime"
)

type options struct {
	Scenarios []string `help:"Which scenarios to run; all but soak by default."`
	Players   []string `help:"Which players to run; by default, those that suit each scenario."`
	Repeats   int      `default:"1" help:"Give the median of this many runs, each with its own seed."`
	Seed      uint64   `default:"1" help:"The first run's seed."`
	Playoutd  string   `default:"bin/playoutd" help:"The command that starts playoutd."`
	Cache     string   `default:"build/bench" type:"path" help:"Where clips and the sound card are built."`
}

func main() {
	realtime.TuneRuntime() // the instruments must be on time, and cost little
	debug.SetGCPercent(400)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	var o options
	parsed := kong.Parse(&o, kong.Description("Measures RTP players from outside."))
	err := o.run(ctx)
	stop()
	parsed.FatalIfErrorf(err)
}

func checkNames(kind string, given, known []string) error {
	for _, name := range given {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%q is not a %s; choose from %s", name, kind, strings.Join(known, ", "))
		}
	}
	return nil
}

func (o *options) check() error {
	if o.Repeats < 1 {
		return errors.New("give at least one repeat")
	}
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	return errors.Join(checkNames("scenario", o.Scenarios, names), checkNames("player", o.Players, slices.Sorted(maps.Keys(commands("")))))
}

func (o *options) run(ctx context.Context) error {
	if err := errors.Join(o.check(), os.MkdirAll(o.Cache, 0o750)); err != nil {
		return err
	}
	var missed []string
	for _, s := range scenarios {
		if !slices.Contains(o.Scenarios, s.name) && (len(o.Scenarios) > 0 || s.long) {
			continue
		}
		fmt.Println(s.heading())
		var ours, peers []meter.Figures
		for _, player := range o.playersOf(&s) {
			figures, err := o.measure(ctx, &s, player)
			if ctx.Err() != nil {
				return ctx.Err()
			} else if err != nil {
				fmt.Fprintf(os.Stderr, "%s in %s: %v\n", player, s.name, err)
			}
			fmt.Println(s.row(player, figures))
			if strings.HasPrefix(player, "playoutd") {
				ours = append(ours, figures)
			} else {
				peers = append(peers, figures)
			}
		}
		for _, figures := range ours {
			missed = slices.Concat(missed, s.shortfalls(figures), s.outdone(figures, peers))
		}
	}
	if len(missed) > 0 {
		return fmt.Errorf("playoutd fell short\n%s", strings.Join(missed, "\n"))
	}
	return nil
}

func (o *options) playersOf(s *scenario) []string {
	switch {
	case len(o.Players) == 0 && s.players != nil:
		return s.players
	case len(o.Players) == 0:
		return usualPlayers
	case s.players == nil:
		return o.Players
	}
	// Here "playoutd" stands for the way that this scenario runs it.
	players := slices.Clone(o.Players)
	if i := slices.Index(players, "playoutd"); i >= 0 {
		players[i] = s.players[0]
	}
	return players
}

// measure returns the median of the runs in which the player lasted.
func (o *options) measure(ctx context.Context, s *scenario, player string) (f meter.Figures, failures error) {
	var runs []meter.Figures
	for repeat := range uint64(o.Repeats) {
		run, err := meter.Run(ctx, s.conditions(o.Seed+repeat), commands(o.Playoutd)[player], o.Cache)
		runs, failures = append(runs, run), errors.Join(failures, err)
	}
	return median(runs), failures
}
