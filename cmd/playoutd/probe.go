package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/app/diagnose/probe"
	"github.com/playoutd/playoutd/internal/config"
)

type probeCommand struct {
	Source  string          `arg:"" help:"An SDP file, a URL, a capture or a media file. sap:// lists the announced streams."`
	JSON    bool            `name:"json" help:"Print JSON."`
	Timeout config.Duration `default:"10s" placeholder:"DURATION" help:"How long to wait for a live source."`

	config.Input `embed:"" group:"Input"`
}

func (c *probeCommand) Run(ctx context.Context, log *slog.Logger) error {
	result, err := c.probe(ctx, log)
	if !c.JSON {
		fmt.Print(result)
		return err
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return errors.Join(err, encoder.Encode(result))
}

func (c *probeCommand) probe(ctx context.Context, log *slog.Logger) (fmt.Stringer, error) {
	if strings.EqualFold(strings.TrimSpace(c.Source), "sap://") {
		return probe.ListAnnounced(ctx, c.Input, time.Duration(c.Timeout))
	}
	return probe.Probe(ctx, c.Source, c.Input, time.Duration(c.Timeout), log)
}
