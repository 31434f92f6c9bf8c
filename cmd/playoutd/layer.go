package main

import (
	"context"
	"fmt"
	"os"

	"golang.org/x/term"

	"github.com/playoutd/playoutd/internal/send/layered"
)

type layerCommand struct {
	File   string `arg:"" help:"A video file. MPEG-2 is split as it is; any other is encoded as H.264."`
	Output string `short:"o" required:"" placeholder:"DIR" help:"The directory to make. Earlier layers there are replaced."`
}

func (c *layerCommand) Run(ctx context.Context) error {
	bar := layered.Bar{Out: os.Stderr, Terminal: term.IsTerminal(int(os.Stderr.Fd()))}
	manifest, err := layered.Prepare(ctx, c.File, c.Output, bar.Show)
	bar.End()
	if err != nil {
		return err
	}
	fmt.Print(manifest.Table())
	return nil
}
