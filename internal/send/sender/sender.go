// Package sender streams a programme as paced RTP: to addresses, to subscribers,
// to RTSP clients, or straight into a player.
package sender

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/fanout"
)

const (
	// cacheBytes holds the lookahead and the history at 40 Mbit/s.
	cacheBytes = 32 << 20
	// An adaptive programme costs a cache for each receiver.
	adaptiveCacheBytes, maxAdaptiveReceivers = 8 << 20, 32
)

// Options sets up a Sender.
type Options struct {
	// Open is called once, or for a programme.Adaptive once more for each receiver.
	Open Opener
	// To holds unicast or multicast addresses, laid out as fanout.Offers says.
	To []netip.AddrPort
	// Sockets says where packets leave. With Listen set, children may subscribe there.
	Sockets fanout.Options
	Log     *slog.Logger
}

// Sender sends one programme. All receivers share its packets, unless it is
// adaptive: then each has a run of its own.
type Sender struct {
	options Options
	server  *fanout.Server
	tracks  []*media.Track
	shared  *transmission   // nil if the programme is adaptive
	fixed   []*transmission // those that Run starts
	private chan struct{}   // holds a token for each adaptive receiver
}

// New opens the programme and the sockets, but sends nothing. Close releases them.
func New(options Options) (_ *Sender, err error) {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	options.Sockets.Log = options.Log
	s := &Sender{options: options, private: make(chan struct{}, maxAdaptiveReceivers)}
	if s.server, err = fanout.Listen(options.Sockets); err != nil {
		return nil, err
	}
	if err := s.prepare(); err != nil {
		s.Close()
		return nil, err
	}
	for i, track := range s.tracks {
		if track.Skipped != "" {
			options.Log.Warn("a track is not sent", "track", i+1, "reason", track.Skipped)
		}
	}
	return s, nil
}

func (s *Sender) prepare() error {
	first, err := s.open()
	if err != nil {
		return err
	}
	if s.tracks = first.tracks; first.steering == nil {
		s.shared, s.fixed = first, []*transmission{first}
	} else {
		first.close()
	}
	if s.shared == nil && s.options.Sockets.Listen.IsValid() {
		return errors.New("layers are chosen for each receiver, so nobody can subscribe; use --to or --rtsp")
	}
	for _, to := range s.options.To {
		t := s.shared
		if t == nil && to.Addr().IsMulticast() {
			return fmt.Errorf("layers are chosen for each receiver, so they cannot go to the group %s; give unicast addresses", to.Addr())
		} else if t == nil {
			if t, err = s.open(); err != nil {
				return err
			}
			s.fixed = append(s.fixed, t)
		}
		if _, err := t.stream.Attach(fanout.Destination{First: to}); err != nil {
			return err
		}
	}
	return nil
}

// open starts a run of the programme, with a stream that has no children yet.
func (s *Sender) open() (*transmission, error) {
	sequencer, err := s.options.Open.sequencer()
	if err != nil {
		return nil, err
	}
	t := &transmission{sequencer: sequencer, steering: newSteering(sequencer.programme)}
	options := fanout.StreamOptions{CacheBytes: cacheBytes, MaxShift: maxShift, Public: s.options.Sockets.Listen.IsValid()}
	if t.steering != nil {
		options = fanout.StreamOptions{CacheBytes: adaptiveCacheBytes, Observer: t.steering}
	}
	options.PlainSource = true
	t.stream = s.server.NewStream(options)
	t.sink = t.stream
	t.stream.Describe(media.Description{Tracks: t.tracks})
	return t, nil
}

func (t *transmission) close() {
	t.stream.Close()
	_ = t.programme.Close() // it was only read
}

// Close releases the programme and the sockets. It comes after Run has returned.
func (s *Sender) Close() {
	for _, t := range s.fixed {
		t.close()
	}
	s.server.Close()
}

// Tracks lists the programme's tracks as they are sent, skipped ones too.
func (s *Sender) Tracks() []*media.Track { return s.tracks }

// SDP describes what the first address of Options.To gets.
func (s *Sender) SDP() string { return s.options.Sockets.SDP(s.tracks, cmp.Or(s.options.To...)) }

// Server returns the sockets and counters behind the sender.
func (s *Sender) Server() *fanout.Server { return s.server }

// Run sends until ctx ends or the programme does. An adaptive programme with no
// fixed address runs until ctx ends.
func (s *Sender) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var served, running sync.WaitGroup
	errs := make([]error, len(s.fixed)+1)
	served.Go(func() { errs[0] = s.server.Run(ctx); stop() })
	for i, t := range s.fixed {
		running.Go(func() { errs[i+1] = t.run(ctx) })
	}
	if running.Wait(); len(s.fixed) > 0 && ctx.Err() == nil {
		time.Sleep(fanout.Farewell)
		stop()
	}
	served.Wait()
	return cmp.Or(errs...)
}

// Attach adds a receiver until ctx ends.
func (s *Sender) Attach(ctx context.Context, to fanout.Destination) (*fanout.Child, error) {
	if s.shared != nil {
		return s.shared.stream.AttachWhile(ctx, to)
	}
	select {
	case s.private <- struct{}{}:
	default:
		return nil, fanout.ErrFull
	}
	t, err := s.open()
	if err != nil {
		<-s.private
		return nil, err
	}
	child, err := t.stream.Attach(to)
	go func() {
		if err == nil {
			if err := t.run(ctx); err != nil {
				s.options.Log.Warn("a receiver's programme failed", "reason", err)
			}
			<-ctx.Done()
		}
		t.close()
		<-s.private
	}()
	return child, err
}
