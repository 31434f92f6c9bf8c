package main

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/config"
)

type playCommand struct {
	From     string          `arg:"" name:"source" help:"An SDP file, an rtsp://, rtp:// or udp:// address, a capture or a media file."`
	Duration config.Duration `placeholder:"DURATION" help:"Stop after this long."`
	Report   string          `placeholder:"PATH" help:"Write the player's figures as JSON at exit."`
	Settings config.Settings `embed:""`
}

func (c *playCommand) Run(ctx context.Context, log *slog.Logger, console *logs.Console) error {
	if c.From == "" || c.Duration < 0 {
		return errors.New("give a source, and a duration that is not negative")
	}
	c.Settings.Source = c.From
	return app.Run(ctx, app.Options{Settings: c.Settings, Log: log, Console: console, Duration: time.Duration(c.Duration), ReportPath: c.Report})
}
