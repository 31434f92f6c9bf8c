package main

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"sync"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/sap"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/internal/send/capture"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/internal/send/layered"
	"github.com/playoutd/playoutd/internal/send/mediafile"
	"github.com/playoutd/playoutd/internal/send/relay"
	"github.com/playoutd/playoutd/internal/send/sender"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

type serveCommand struct {
	Path  string     `arg:"" name:"file" help:"An MP4, MKV or MPEG-TS file, a directory made by layer, alsa:DEVICE, v4l2:DEVICE, or - for standard input."`
	Loop  bool       `help:"Send it again and again."`
	Adapt adapt.Mode `default:"default" enum:"default,table,off" help:"How a layered directory's level is chosen: default, table or off."`
	SAP   string     `name:"sap" placeholder:"NAME" help:"Announce the first multicast --to by SAP, under this name."`

	destination.Flags `embed:""`
	Capture           capture.Flags `embed:"" group:"Live capture"`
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
	if c.SAP != "" && !slices.ContainsFunc(outlets.To, isGroup) {
		return errors.New("--sap announces a multicast stream; add one, such as --to 239.1.1.1:5004")
	}
	if capture.Is(c.Path) {
		return c.capture(ctx, outlets)
	}
	if c.Capture != (capture.Flags{}) {
		return errors.New("a file is sent as it is; the flags of live capture go with alsa:DEVICE, v4l2:DEVICE or -")
	}
	s, err := sender.New(sender.Options{Open: c.open, To: outlets.To, Sockets: outlets.Sockets, Log: log})
	if err != nil {
		return err
	}
	defer s.Close()
	if err := outlets.WriteSDPs(s.Tracks()); err != nil {
		return err
	}
	defer c.announce(ctx, outlets, s.Tracks)()
	return outlets.Run(ctx, s, s.Run)
}

// capture sends through a relay, as a live source cannot be read ahead.
func (c *serveCommand) capture(ctx context.Context, outlets destination.Outlets) error {
	devices, err := c.Capture.Open(ctx, c.Path)
	for _, device := range devices {
		defer device.Close()
	}
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	r, err := relay.New(outlets, fanout.StreamOptions{PlainSource: true})
	if err != nil {
		return err
	}
	defer c.announce(ctx, outlets, r.Tracks)()
	return r.Run(ctx, sender.NewLive(devices...))
}

func isGroup(to netip.AddrPort) bool { return to.Addr().IsMulticast() }

// announce does so by SAP, if that is asked for, until withdraw is called.
func (c *serveCommand) announce(ctx context.Context, outlets destination.Outlets, tracks func() []*media.Track) (withdraw func()) {
	if c.SAP == "" {
		return func() {}
	}
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		group, options := outlets.To[slices.IndexFunc(outlets.To, isGroup)], udp.Options{Interface: c.Interface, TTL: int(c.TTL)}
		if err := sap.Announce(ctx, c.SAP, options, func() []*media.Track { return fanout.Offers(tracks(), group) }); err != nil {
			outlets.Sockets.Log.Warn("the stream is not announced", "reason", err)
		}
	})
	return func() { stop(); running.Wait() }
}

func (c *serveCommand) open() (programme.Programme, error) {
	if layered.IsStore(c.Path) {
		return layered.Open(c.Path, c.Adapt, c.Loop)
	}
	return mediafile.Open(c.Path, c.Loop)
}
