package main

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/demo"
	"github.com/playoutd/playoutd/internal/logs"
)

type demoCommand struct {
	Duration config.Duration `default:"10s" help:"How long to play."`
}

func (c *demoCommand) Run(ctx context.Context, log *slog.Logger, console *logs.Console) error {
	return demo.Run(ctx, time.Duration(c.Duration), os.Stdout, log, console)
}
