// Package destination holds what the serve and relay commands share: the flags that
// say where a stream goes, and the files that they write.
package destination

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/atomicfile"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/internal/send/rtspserver"
)

// Flags says where a stream goes.
type Flags struct {
	To        []string   `placeholder:"HOST:PORT" help:"Send to a unicast or multicast address; repeatable. Each track takes two ports."`
	SDP       []string   `name:"sdp" sep:"none" placeholder:"FILE" help:"Write the description of what --to gets; repeat it for each --to."`
	RTSP      string     `name:"rtsp" placeholder:"ADDR" help:"Serve RTSP on this address, such as :8554."`
	Listen    string     `placeholder:"ADDR" help:"Let children subscribe as relay://HOST:PORT on this address, such as :5100."`
	Interface string     `placeholder:"NAME|ADDRESS" help:"Send multicast on this network interface. By default the routing table chooses."`
	TTL       uint8      `name:"ttl" default:"16" help:"How many routers multicast may cross."`
	FEC       fec.Matrix `name:"fec" placeholder:"COLUMNSxROWS" help:"Add SMPTE 2022-1 FEC to what --to gets, such as 5x5. Each track then takes six ports."`
	Key       srtp.Key   `env:"PLAYOUTD_KEY" placeholder:"SECRET|@FILE" help:"Encrypt and authenticate with SRTP. Every end needs the same key, of 16 characters or more."`

	Report   string          `placeholder:"FILE" help:"Write counters as JSON on exit."`
	Duration config.Duration `placeholder:"DURATION" help:"Stop after this long."`
}

// Outlets is Flags, checked and looked up.
type Outlets struct {
	To      []netip.AddrPort
	Sockets fanout.Options
	flags   Flags
}

// None reports whether the flags send the stream nowhere.
func (f Flags) None() bool { return len(f.To) == 0 && f.RTSP == "" && f.Listen == "" }

// Resolve checks the flags. No file is written over one of inputs.
func (f Flags) Resolve(ctx context.Context, log *slog.Logger, inputs ...string) (Outlets, error) {
	o := Outlets{flags: f, Sockets: fanout.Options{Interface: f.Interface, TTL: int(f.TTL), Key: f.Key, FEC: f.FEC, Log: log}}
	if len(f.SDP) > len(f.To) {
		return o, errors.New("each --sdp describes what one --to gets; add --to HOST:PORT")
	}
	if f.FEC != (fec.Matrix{}) && len(f.To) == 0 {
		return o, errors.New("--fec protects what --to gets; add --to HOST:PORT")
	}
	if err := checkOutputs(append([]string{f.Report}, f.SDP...), inputs); err != nil {
		return o, err
	}
	for _, text := range f.To {
		to, err := udp.Resolve(ctx, text)
		switch {
		case err != nil:
			return o, fmt.Errorf("--to: %w", err)
		case to.Addr().IsUnspecified():
			return o, fmt.Errorf("--to %s names no host; write 127.0.0.1:%d for this machine", text, to.Port())
		case to.Port() > lastPort:
			return o, fmt.Errorf("--to %s leaves no room for two ports a track; use a port up to %d", text, lastPort)
		}
		o.To = append(o.To, to)
	}
	if f.Listen != "" {
		var err error
		if o.Sockets.Listen, err = udp.Resolve(ctx, f.Listen); err != nil {
			return o, fmt.Errorf("--listen: %w", err)
		} else if o.Sockets.Listen.Addr().IsMulticast() || o.Sockets.Listen.Port() > lastPort {
			return o, fmt.Errorf("--listen %s must be an address of this machine, with a port up to %d; a group goes with --to", f.Listen, lastPort)
		}
	}
	return o, nil
}

const lastPort = 1<<16 - 2*media.MaxTracks

// WriteSDPs writes or replaces each description whole.
func (o Outlets) WriteSDPs(tracks []*media.Track) error {
	for i, path := range o.flags.SDP {
		if err := atomicfile.Write(path, []byte(o.Sockets.SDP(tracks, o.To[i])), 0o644); err != nil {
			return fmt.Errorf("cannot write the SDP (%w); give --sdp a file in a folder that you can write to", err)
		}
	}
	return nil
}

// Run calls run with RTSP served beside it, until the duration is over, and then writes the report.
func (o Outlets) Run(ctx context.Context, provider rtspserver.Provider, run func(context.Context) error) error {
	if err := o.writeReport(provider); err != nil { // a bad path should fail now, not after the run
		return err
	}
	var rtsp sync.WaitGroup
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if o.flags.Duration > 0 {
		defer time.AfterFunc(time.Duration(o.flags.Duration), stop).Stop()
	}
	if o.flags.RTSP != "" {
		listener, err := rtspserver.Listen(o.flags.RTSP)
		if err != nil {
			return err
		}
		o.Sockets.Log.Info("serving RTSP", "url", "rtsp://"+listener.Addr().String()+"/")
		rtsp.Go(func() { rtspserver.Serve(ctx, listener, provider) })
	}
	if o.Sockets.Listen.IsValid() {
		o.Sockets.Log.Info("taking subscriptions", "url", "relay://"+o.Sockets.Listen.String())
	}
	for _, to := range o.To {
		o.Sockets.Log.Info("sending", "to", to)
	}
	err := run(ctx)
	stop()
	rtsp.Wait()
	return errors.Join(err, o.writeReport(provider))
}

func (o Outlets) writeReport(provider rtspserver.Provider) error {
	if o.flags.Report == "" {
		return nil
	}
	text, err := json.MarshalIndent(provider.Server().Counters(), "", "  ")
	if err == nil {
		err = atomicfile.Write(o.flags.Report, append(text, '\n'), 0o644)
	}
	if err != nil {
		return fmt.Errorf("cannot write the report (%w); give --report a file in a folder that you can write to", err)
	}
	return nil
}
