// Package fanout delivers streams to children and answers their feedback. It is
// the downstream half of both the sender and the relay.
//
// A Stream keeps its packets in one fixed cache, in the order that they are due.
// Each Child has a cursor into that cache, so one can start from an earlier
// keyframe, run on a shifted schedule or be thinned, at no cost to the others.
//
// One lock guards a Server with all its streams and children. Nothing blocks
// under it, and nothing allocates except when a child joins or is thinned, or tracks change.
package fanout

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

// choreInterval is how often the frame index goes out and silent children are dropped.
const choreInterval = 200 * time.Millisecond

// Farewell is how long a server should run on after its last packets fall due.
const Farewell = 100 * time.Millisecond

// Options sets up a Server.
type Options struct {
	// Listen is where RTP leaves and subscriptions arrive. RTCP uses the next
	// port. The zero value takes a free pair.
	Listen    netip.AddrPort
	Interface string     // for multicast
	TTL       int        // for multicast; zero is sdp.DefaultTTL
	Key       srtp.Key   // turns on SRTP and SRTCP
	FEC       fec.Matrix // turns on SMPTE 2022-1 for children at a fixed address
	Log       *slog.Logger
}

// Server owns a pair of sockets and the streams that leave by them.
type Server struct {
	log       *slog.Logger
	options   Options
	multicast udp.Options
	sockets   [2]*udp.Socket // by channel
	wake      chan struct{}

	mu        sync.Mutex
	batches   [2]*udp.Batch
	streams   []*Stream
	public    *Stream // the one that takes subscriptions, if any
	byAddress map[netip.AddrPort]*Child
	children  int
	cookies   cookieJar
	counters  Counters
	nextChore syncengine.Time
	session   *srtp.Session
	// Datagrams are decrypted in opened, composed in scratch or stripped, and encrypted in sealed.
	opened, scratch, stripped, sealed [media.MaxPacketBytes + srtp.Overhead]byte
}

// Channel tells a track's two flows apart.
type Channel int

// The channels. Their values are the offsets from a track's first port.
const (
	Data    Channel = iota // RTP
	Control                // RTCP
)

// Listen opens a server's sockets. Close releases them.
func Listen(options Options) (*Server, error) {
	s := &Server{
		log:       cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
		multicast: udp.Options{Interface: options.Interface, TTL: cmp.Or(options.TTL, sdp.DefaultTTL)},
		options:   options,
		wake:      make(chan struct{}, 1),
		byAddress: map[netip.AddrPort]*Child{},
		cookies:   newCookieJar(),
		session:   srtp.New(options.Key),
	}
	address := netip.AddrPortFrom(cmp.Or(options.Listen.Addr(), netip.IPv6Unspecified()), options.Listen.Port())
	err := s.bind(address)
	for try := 0; address.Port() == 0 && errors.Is(err, unix.EADDRINUSE) && try < 100; try++ {
		err = s.bind(address)
	}
	if err != nil {
		return nil, err
	}
	s.batches = [2]*udp.Batch{s.sockets[Data].NewBatch(), s.sockets[Control].NewBatch()}
	return s, nil
}

func (s *Server) bind(address netip.AddrPort) (err error) {
	if s.sockets[Data], err = udp.Listen(address, s.multicast); err != nil {
		return err
	}
	if port := s.Address().Port(); address.Port() == 0 && port%2 != 0 {
		err = unix.EADDRINUSE // RTP's port should be even
	} else {
		s.sockets[Control], err = udp.Listen(netip.AddrPortFrom(address.Addr(), port+1), s.multicast)
	}
	if err != nil {
		s.sockets[Data].Close()
	}
	return err
}

// Address returns where RTP leaves.
func (s *Server) Address() netip.AddrPort { return s.sockets[Data].Local() }

// Close drops every stream and releases the sockets.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.streams) > 0 {
		s.streams[0].close()
	}
	s.sockets[Data].Close()
	s.sockets[Control].Close()
}

// Run sends packets as they fall due and answers feedback, until ctx ends.
func (s *Server) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var pump sync.WaitGroup
	defer pump.Wait()
	defer cancel()
	pump.Go(func() { s.pump(ctx) })
	var poller udp.Poller
	poller.Add(s.sockets[Data], s.receive)
	poller.Add(s.sockets[Control], s.receive)
	return poller.Run(ctx, 0, nil)
}

func (s *Server) pump(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		if wait := s.step(monotime.Now()).Sub(monotime.Now()); wait > 0 {
			timer.Reset(wait)
			select {
			case <-ctx.Done():
			case <-timer.C:
			case <-s.wake:
			}
		}
	}
}

// step sends a bounded share of what is due, and returns when to come again.
func (s *Server) step(now syncengine.Time) (next syncengine.Time) {
	s.mu.Lock()
	defer s.unlock()
	chores := now >= s.nextChore
	if chores {
		s.nextChore = now.Add(choreInterval)
	}
	next = s.nextChore
	for _, stream := range s.streams {
		next = min(next, stream.advance(now))
		for _, child := range stream.children {
			next = min(next, child.deliver(now))
		}
		if chores {
			stream.doChores(now)
		}
	}
	return next
}

// unlock sends what was queued under the lock, reports first.
func (s *Server) unlock() {
	s.batches[Control].Flush()
	s.batches[Data].Flush()
	s.mu.Unlock()
}

// rouse has the pump look at the streams again.
func (s *Server) rouse() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
