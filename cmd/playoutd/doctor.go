package main

import (
	"context"
	"os"

	"github.com/playoutd/playoutd/internal/app/diagnose/doctor"
)

type doctorCommand struct {
	Config string `placeholder:"FILE" help:"The settings to check. By default the service's."`
}

func (c *doctorCommand) Run(ctx context.Context) error { return doctor.Run(ctx, os.Stdout, c.Config) }
