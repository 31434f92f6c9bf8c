package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/app/daemon"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/config"
)

type runCommand struct {
	Config   string          `default:"/etc/playoutd/playoutd.toml" placeholder:"FILE" help:"The settings: source, and the flags of play by the same names."`
	Check    bool            `help:"Only check the file."`
	Sample   bool            `help:"Only print a file with every key at its default."`
	Duration config.Duration `placeholder:"DURATION" help:"Stop after this long."`
	Report   string          `placeholder:"PATH" help:"Write the player's figures as JSON at exit."`
}

func (c *runCommand) Run(ctx context.Context, log *slog.Logger, console *logs.Console) error {
	switch {
	case c.Sample:
		_, err := fmt.Print(config.Sample())
		return err
	case c.Check:
		_, err := daemon.Check(c.Config)
		return err
	}
	return daemon.Run(ctx, app.Options{Log: log, Console: console, ConfigPath: c.Config, Duration: time.Duration(c.Duration), ReportPath: c.Report})
}
