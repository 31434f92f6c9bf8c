package main

import (
	"context"
	"os"

	"github.com/playoutd/playoutd/internal/selftest"
)

func init() {
	register("selftest", "Measure this board's sound, screen, GPIO, watchdog and decoder.", &selftestCommand{})
}

type selftestCommand struct{ selftest.Options }

func (c *selftestCommand) Run(ctx context.Context) error {
	return selftest.Run(ctx, os.Stdout, c.Options)
}
