package main

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/app/demo"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/config"
)

type demoCommand struct {
	Duration config.Duration `default:"10s" help:"How long to play."`
}

func (c *demoCommand) Run(ctx context.Context, log *slog.Logger, console *logs.Console) error {
	return demo.Run(ctx, time.Duration(c.Duration), os.Stdout, log, console)
}
