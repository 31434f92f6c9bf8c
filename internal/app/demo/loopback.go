package demo

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/input/rtpudp"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/testpattern"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/send/sender"
)

// portsNeeded is RTP and RTCP for each of two tracks.
const portsNeeded = 4

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// loopback is a source with its own sender at the other end of real sockets.
type loopback struct {
	sender   *sender.Sender
	receiver media.Source
}

func newLoopback(log *slog.Logger) (*loopback, error) {
	address, err := freePorts()
	if err != nil {
		return nil, err
	}
	s, err := sender.New(sender.Options{Open: testpattern.Open, To: []netip.AddrPort{address}, Log: log})
	if err != nil {
		return nil, err
	}
	session, err := sdp.Parse(s.SDP())
	if err != nil {
		s.Close()
		return nil, err
	}
	return &loopback{s, &rtpudp.Source{Media: session.Media, Log: log}}, nil
}

// Run implements media.Source.
func (l *loopback) Run(ctx context.Context, sink media.Sink) error {
	ctx, stop := context.WithCancel(ctx)
	var sending sync.WaitGroup
	var sendErr error
	sending.Go(func() {
		defer stop()
		time.Sleep(100 * time.Millisecond) // for the receiver to bind; else it waits a second for a keyframe
		sendErr = l.sender.Run(ctx)
	})
	err := l.receiver.Run(ctx, sink)
	stop()
	sending.Wait()
	return errors.Join(err, sendErr)
}

func freePorts() (netip.AddrPort, error) {
	for range 50 {
		if first := uint16(30000 + 2*rand.IntN(1000)); allFree(first) {
			return netip.AddrPortFrom(localhost, first), nil
		}
	}
	return netip.AddrPort{}, errors.New("no UDP ports can be opened on 127.0.0.1; check that the loopback interface is up")
}

func allFree(first uint16) bool {
	for port := first; port < first+portsNeeded; port++ {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(localhost, port)))
		if err != nil {
			return false
		}
		conn.Close()
	}
	return true
}
