// Command playoutd plays RTP streams in sync on sound devices and screens.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/base/redact"
)

// commands lists the subcommands. Each Run method may take a context.Context, which
// ends on SIGINT or SIGTERM, a *slog.Logger and a *logs.Console.
type commands struct {
	ShowVersion versionFlag `name:"version" help:"Print the version."`

	Play       playCommand       `cmd:"" help:"Play a stream, a capture or a file."`
	Run        runCommand        `cmd:"" help:"Play unattended, as a TOML file says."`
	Schedule   scheduleCommand   `cmd:"" help:"Print what a TOML file will play this week."`
	Demo       demoCommand       `cmd:"" help:"Stream flash-and-beep over loopback, play it and print the sync."`
	Devices    devicesCommand    `cmd:"" help:"List the sound devices and screens."`
	Probe      probeCommand      `cmd:"" help:"List a source's tracks, and why any is skipped."`
	Status     statusCommand     `cmd:"" help:"Show the state of a running player."`
	Fleet      fleetCommand      `cmd:"" help:"List the players on the network, or change many at once."`
	Serve      serveCommand      `cmd:"" help:"Stream a media file, a layered directory, or live sound and pictures."`
	Relay      relayCommand      `cmd:"" help:"Pass a stream on to children, and repair their losses."`
	Layer      layerCommand      `cmd:"" help:"Prepare a media file as 15 levels for serve."`
	Doctor     doctorCommand     `cmd:"" help:"Say what would stop playback here, and how to fix it."`
	Selftest   selftestCommand   `cmd:"" help:"Measure this board's sound, screen, GPIO, watchdog and decoder."`
	Sim        simCommand        `cmd:"" help:"Find the latency that a network needs, or rerun the papers' experiments."`
	Manual     manualCommand     `cmd:"" help:"Print the man page."`
	Completion completionCommand `cmd:"" help:"Print the completion script for bash."`
	Version    versionCommand    `cmd:"" help:"Print the version."`
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "playoutd:", redact.Error(err))
		os.Exit(1)
	}
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	console := logs.NewConsole(os.Stderr)
	return kong.Parse(&commands{},
		kong.Writers(os.Stdout, redact.Writer{To: os.Stderr}), // its errors repeat arguments
		kong.Name("playoutd"),
		kong.Description("Plays RTP streams in sync on sound devices and screens."),
		kong.WithHyphenPrefixedParameters(true),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(console, logs.New(console)),
	).Run()
}
