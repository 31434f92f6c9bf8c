package main

import (
	"context"
	"os"

	"github.com/playoutd/playoutd/internal/doctor"
)

func init() {
	register("doctor", "Say what would stop playback here, and how to fix it.", &doctorCommand{})
}

type doctorCommand struct {
	Config string `placeholder:"FILE" help:"The settings to check. By default the service's."`
}

func (c *doctorCommand) Run(ctx context.Context) error { return doctor.Run(ctx, os.Stdout, c.Config) }
