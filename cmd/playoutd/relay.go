package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/relayclient"
	"github.com/playoutd/playoutd/internal/play/alternative"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/internal/send/relay"
)

type relayCommand struct {
	Source      string   `arg:"" help:"Anything that play takes, such as an SDP file or relay://HOST:PORT."`
	Alternative []string `sep:"none" placeholder:"SOURCE" help:"Another source of the same stream, to move to when this one falls silent; repeatable."`
	Cache       int      `default:"16" placeholder:"MIB" help:"The size of the cache in MiB; it should hold a GOP and four seconds."`
	Thin        bool     `help:"Leave out pictures for a child whose link is too slow."`
	PlainSource bool     `help:"With --key, protect only the children: the source is not encrypted."`

	destination.Flags `embed:""`
	Input             config.Input `embed:"" prefix:"source-" group:"Source"`
}

func (c *relayCommand) Run(ctx context.Context, log *slog.Logger) error {
	realtime.TuneRuntime()
	if c.Cache < 1 || c.Cache > 1024 {
		return fmt.Errorf("--cache %d is out of range; give 1 to 1024 MiB", c.Cache)
	}
	if c.None() {
		c.Listen = fmt.Sprint(":", relayclient.DefaultPort)
	}
	outlets, err := c.Resolve(ctx, log, append(c.Alternative, c.Source, c.Input.SDP)...)
	if err != nil {
		return err
	}
	first, err := input.Open(c.Source, c.Input, log)
	if err != nil {
		return err
	}
	others, err := alternative.Open(c.Alternative, c.Input, log)
	if err != nil {
		return err
	}
	r, err := relay.New(outlets, fanout.StreamOptions{CacheBytes: c.Cache << 20, Thin: c.Thin, PlainSource: c.PlainSource})
	if err != nil {
		return err
	}
	if len(others) > 0 {
		first = &alternative.Source{Paths: append([]alternative.Path{{Name: input.Redact(c.Source), Source: first}}, others...), Log: log}
	}
	return r.Run(ctx, first)
}
