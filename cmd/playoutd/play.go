package main

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/config"
)

type playCommand struct {
	From     []string        `arg:"" name:"source" sep:"none" help:"An SDP file, a URL, a capture, a media file, a folder or an M3U file. Several make a playlist, or with --grid a grid."`
	Duration config.Duration `placeholder:"DURATION" help:"Stop after this long."`
	Report   string          `placeholder:"PATH" help:"Write the player's figures as JSON at exit."`
	Settings config.Settings `embed:""`
}

func (c *playCommand) Run(ctx context.Context, log *slog.Logger, console *logs.Console) error {
	if slices.Contains(c.From, "") || c.Duration < 0 {
		return errors.New("give a source, and a duration that is not negative")
	}
	c.Settings.Source, c.Settings.Playlist = c.From[0], append(c.From[1:], c.Settings.Playlist...)
	return app.Run(ctx, app.Options{Settings: c.Settings, Log: log, Console: console, Duration: time.Duration(c.Duration), ReportPath: c.Report})
}
