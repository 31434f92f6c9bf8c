package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/simulation"
	"github.com/playoutd/playoutd/syncengine/repair"
)

type simCommand struct {
	Capture string         `arg:"" optional:"" help:"A pcap or pcapng file to judge, in place of the network's flags."`
	SDP     string         `name:"sdp" placeholder:"FILE" help:"Describes the tracks of the capture."`
	Preset  string         `placeholder:"A|B|C|D|E|all" help:"Rerun a paper's experiment: logical time, lip-sync, layers, retransmission or relay trees."`
	Buffer  config.Latency `aliases:"latency" placeholder:"DURATION" help:"A latency to judge, besides those that are always tried."`
	Seed    uint64         `default:"1" help:"The same seed gives the same output."`
	Output  string         `short:"o" placeholder:"DIR" help:"Write CSV tables and SVG plots to this folder."`

	Drift    partsPerMillion `group:"Network" placeholder:"PPM" help:"How fast the sender's clock runs against the player's."`
	Jitter   config.Duration `group:"Network" placeholder:"DURATION" help:"Each packet is delayed by up to this much more."`
	Reorder  bool            `group:"Network" help:"Let jitter change the order of packets."`
	Loss     share           `group:"Network" placeholder:"PERCENT" help:"The share of packets lost in each direction, such as 2%."`
	Burst    float64         `group:"Network" default:"1" help:"The mean number of packets lost in a row."`
	RTT      config.Duration `group:"Network" name:"rtt" aliases:"round-trip" default:"20ms" help:"The round trip."`
	Repair   string          `group:"Network" default:"auto" placeholder:"auto|selective|in-time|always|off" help:"Which lost packets to ask for; off for a sender that cannot resend."`
	Bitrate  float64         `group:"Network" default:"4" help:"The picture's Mbit/s; 0 for sound alone."`
	Duration config.Duration `group:"Network" default:"2m" help:"How much virtual time each latency is tried for."`
}

func (c *simCommand) Run(ctx context.Context, line *kong.Context, log *slog.Logger) error {
	if err := c.checkFlags(line); err != nil {
		return err
	}
	if c.Preset != "" {
		return c.runPresets(ctx)
	}
	if c.Capture != "" {
		return c.show(simulation.AdviseOnCapture(ctx, c.Capture, c.SDP, c.Buffer.Fixed(), log))
	}
	policy, err := repair.ParsePolicy(c.Repair)
	if err != nil {
		return err
	}
	return c.show(simulation.Advise(ctx, simulation.Network{
		DriftPPM: float64(c.Drift), Jitter: time.Duration(c.Jitter), Reorder: c.Reorder, Loss: float64(c.Loss), Burst: c.Burst,
		RoundTrip: time.Duration(c.RTT), Repair: policy, Bitrate: c.Bitrate, Duration: time.Duration(c.Duration),
	}, c.Buffer.Fixed(), c.Seed))
}

// checkFlags refuses a flag that would have no effect.
func (c *simCommand) checkFlags(line *kong.Context) error {
	if c.Preset != "" && c.Capture != "" {
		return errors.New("a preset takes no capture; give one or the other")
	}
	for _, given := range line.Path {
		switch flag := given.Flag; {
		case flag == nil:
		case flag.Name == "sdp" && c.Capture == "":
			return errors.New("--sdp describes a capture; name one too")
		case c.Preset != "" && (flag.Group != nil || flag.Name == "buffer"):
			return fmt.Errorf("a preset has its own settings; leave out --%s", flag.Name)
		case c.Capture != "" && (flag.Group != nil || flag.Name == "seed"):
			return fmt.Errorf("a capture is played as it arrived; leave out --%s", flag.Name)
		}
	}
	return nil
}

func (c *simCommand) runPresets(ctx context.Context) error {
	letters, err := simulation.ParsePresets(c.Preset)
	if err == nil && c.Output != "" {
		err = simulation.MakeFolder(c.Output)
	}
	for i := 0; i < len(letters) && err == nil; i++ {
		if i > 0 {
			fmt.Println()
		}
		err = c.show(simulation.Preset(ctx, letters[i], c.Seed))
	}
	return err
}

func (c *simCommand) show(report *simulation.Report, err error) error {
	if err != nil {
		return err
	}
	if fmt.Print(report); c.Output == "" {
		return nil
	}
	names, err := report.Write(c.Output)
	if err == nil {
		fmt.Printf("\nWritten to %s: %s\n", c.Output, strings.Join(names, " "))
	}
	return err
}

// share is written as a percentage. A bare number could be read either way, so only 0 may go without the sign.
type share float64

func (s *share) UnmarshalText(text []byte) error {
	number, signed := strings.CutSuffix(string(text), "%")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || !signed && value != 0 {
		return fmt.Errorf("%q is not a percentage; write it as 2%% or 0.1%%", text)
	}
	*s = share(value / 100)
	return nil
}

type partsPerMillion float64

func (p *partsPerMillion) UnmarshalText(text []byte) error {
	value, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(string(text)), "ppm")), 64)
	if err != nil {
		return fmt.Errorf("%q is not a drift; write it as 100ppm or -50ppm", text)
	}
	*p = partsPerMillion(value)
	return nil
}
