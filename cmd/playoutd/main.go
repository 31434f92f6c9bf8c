// Command playoutd plays RTP streams in sync on sound devices and screens.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/internal/logs"
)

// subcommands is filled by each subcommand's file.
var subcommands []kong.Option

// register adds a subcommand. Its Run method may take a context.Context, which
// ends on SIGINT or SIGTERM, a *slog.Logger and a *logs.Console.
func register(name, help string, command any) {
	subcommands = append(subcommands, kong.DynamicCommand(name, help, "", command))
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "playoutd:", err)
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	console := logs.NewConsole(os.Stderr)
	options := append([]kong.Option{
		kong.Name("playoutd"),
		kong.Description("Plays RTP streams in sync on sound devices and screens."),
		kong.WithHyphenPrefixedParameters(true),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(console, logs.New(console)),
	}, subcommands...)
	return kong.Parse(&struct{}{}, options...).Run()
}
