package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/layered"
	"github.com/playoutd/playoutd/internal/send/mediafile"
	"github.com/playoutd/playoutd/internal/send/sender"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

type serveCommand struct {
	Path  string     `arg:"" name:"file" help:"An MP4, MKV or MPEG-TS file, or a directory made by layer."`
	Loop  bool       `help:"Send it again and again."`
	Adapt adapt.Mode `default:"default" enum:"default,table,off" help:"How a layered directory's level is chosen: default, table or off."`

	destination.Flags `embed:""`
}

func (c *serveCommand) Run(ctx context.Context, log *slog.Logger) error {
	realtime.TuneRuntime()
	if c.None() {
		return errors.New("there is nowhere to send to; give --to HOST:PORT, --rtsp ADDR or --listen ADDR")
	}
	outlets, err := c.Resolve(ctx, log, c.Path)
	if err != nil {
		return err
	}
	s, err := sender.New(sender.Options{Open: c.open, To: outlets.To, Sockets: outlets.Sockets, Log: log})
	if err != nil {
		return err
	}
	defer s.Close()
	if err := outlets.WriteSDPs(s.Tracks()); err != nil {
		return err
	}
	return outlets.Run(ctx, s, s.Run)
}

func (c *serveCommand) open() (programme.Programme, error) {
	if layered.IsStore(c.Path) {
		return layered.Open(c.Path, c.Adapt, c.Loop)
	}
	return mediafile.Open(c.Path, c.Loop)
}
