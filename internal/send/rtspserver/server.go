// Package rtspserver serves one live stream by RTSP (RFC 2326), over UDP or
// interleaved TCP, at any path.
//
// It uses gortsplib's messages but not its server, which would replace our SDP,
// SSRCs and reports, and would keep feedback from the repair cache.
package rtspserver

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/fanout"
)

// Provider is the stream being served.
type Provider interface {
	// Tracks is empty until they are known.
	Tracks() []*media.Track
	// Attach adds a receiver until ctx ends.
	Attach(ctx context.Context, to fanout.Destination) (*fanout.Child, error)
	Server() *fanout.Server
}

// Listen opens a TCP address for Serve.
func Listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve RTSP (%w); give --rtsp a free address such as :8554", err)
	}
	return listener, nil
}

// Serve answers clients until ctx ends, and then closes the listener.
func Serve(ctx context.Context, listener net.Listener, provider Provider) {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	var sessions sync.WaitGroup
	defer sessions.Wait()
	var census census
	for ctx.Err() == nil {
		connection, err := listener.Accept()
		if err != nil {
			time.Sleep(20 * time.Millisecond) // out of descriptors, or closed
			continue
		}
		host := connection.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
		if !census.enter(host) {
			_ = connection.Close() // nothing was written
			continue
		}
		sessions.Go(func() {
			defer census.leave(host)
			(&session{provider: provider, connection: connection, host: host}).run(ctx)
		})
	}
}
