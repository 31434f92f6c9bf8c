package main

import (
	"context"
	"os"

	"github.com/playoutd/playoutd/internal/app/diagnose/selftest"
)

type selftestCommand struct{ selftest.Options }

func (c *selftestCommand) Run(ctx context.Context) error {
	return selftest.Run(ctx, os.Stdout, c.Options)
}
