// Package relay passes a source on to children, and repairs their losses from
// its own cache: the "media controller" of Kim, Yoon and Shin, 2003.
package relay

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/destination"
	"github.com/playoutd/playoutd/internal/send/fanout"
)

// Relay is a media.Sink with children.
type Relay struct {
	*fanout.Stream
	outlets destination.Outlets
	server  *fanout.Server
	tracks  atomic.Pointer[[]*media.Track]
	failure chan error
}

// New opens the sockets. Run releases them.
func New(outlets destination.Outlets, options fanout.StreamOptions) (*Relay, error) {
	server, err := fanout.Listen(outlets.Sockets)
	if err != nil {
		return nil, err
	}
	options.Public = outlets.Sockets.Listen.IsValid()
	r := &Relay{Stream: server.NewStream(options), outlets: outlets, server: server, failure: make(chan error, 1)}
	r.tracks.Store(new([]*media.Track))
	for _, to := range outlets.To {
		if _, err := r.Stream.Attach(fanout.Destination{First: to}); err != nil {
			server.Close()
			return nil, err
		}
	}
	return r, nil
}

// Describe implements media.Sink.
func (r *Relay) Describe(d media.Description) {
	r.tracks.Store(&d.Tracks)
	r.Stream.Describe(d)
	if err := r.outlets.WriteSDPs(d.Tracks); err != nil {
		select {
		case r.failure <- err:
		default:
		}
	}
}

// Tracks implements rtspserver.Provider.
func (r *Relay) Tracks() []*media.Track { return *r.tracks.Load() }

// Server implements rtspserver.Provider.
func (r *Relay) Server() *fanout.Server { return r.server }

// Attach implements rtspserver.Provider.
func (r *Relay) Attach(ctx context.Context, to fanout.Destination) (*fanout.Child, error) {
	return r.AttachWhile(ctx, to)
}

// Run serves the children until ctx or the source ends.
func (r *Relay) Run(ctx context.Context, source media.Source) error {
	var fed error
	err := r.run(ctx, func(ctx context.Context) { fed = source.Run(ctx, r) })
	return cmp.Or(err, fed)
}

// run serves the children while feed runs, and returns only the relay's own failure.
func (r *Relay) run(ctx context.Context, feed func(context.Context)) error {
	defer r.server.Close()
	return r.outlets.Run(ctx, r, func(ctx context.Context) error {
		ctx, stop := context.WithCancel(ctx)
		var running sync.WaitGroup
		var served, described error
		running.Go(func() { served = r.server.Run(ctx); stop() })
		running.Go(func() { feed(ctx); time.AfterFunc(fanout.Farewell, stop) })
		select {
		case <-ctx.Done():
		case described = <-r.failure:
		}
		stop()
		running.Wait()
		return cmp.Or(described, served)
	})
}
