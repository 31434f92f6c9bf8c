package rtsp

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

var errSilent = errors.New("sends no media")

// session is one connection's life, from DESCRIBE to TEARDOWN.
type session struct {
	*Source
	untried      []transport // in the order to try
	transport    transport
	refused      transport // the last that the server said no to
	hungUp       bool      // on a SETUP
	plainProfile bool      // it hung up on RTP/AVPF before
	maxSilence   time.Duration

	control         *connection
	described       sdp.Session
	base            *base.URL
	links           []link
	keepAlive       time.Duration
	keepAliveMethod base.Method
	keepAliveDenied bool // the last one got 401

	router  *demux.Router
	playing bool
	heard   atomic.Int64 // when RTP last came, or zero
}

// run returns when the session is over, and says why.
func (s *session) run(ctx context.Context, sink media.Sink) error {
	closeOnce := sync.OnceFunc(s.close)
	defer closeOnce()
	s.keepAlive = s.timeouts.keepAlive
	if err := s.describe(ctx); err != nil {
		return err
	}
	lines, err := s.setUp()
	if err != nil {
		return err
	}
	uplink := newUplink(s.links)
	if err := s.play(sink, lines, uplink); err != nil {
		return err
	}

	ctx, stop := context.WithCancelCause(ctx)
	var readers sync.WaitGroup
	messages := make(chan *message)
	readers.Go(func() { stop(s.readControl(ctx, messages)) })
	if s.transport != overTCP {
		readers.Go(func() { stop(s.readUDP(ctx, sink)) })
	}
	err = s.supervise(ctx, messages, uplink)
	stop(err)
	closeOnce()
	readers.Wait()
	return err
}

func (s *session) close() {
	if s.control != nil && s.control.session != "" {
		s.control.timeouts.answer = teardownTimeout
		_ = s.control.send(base.Teardown, s.base, nil) // a courtesy: the session expires anyway
	}
	if s.control != nil {
		s.control.close()
	}
	for i := range s.links {
		s.links[i].close()
	}
}

// play starts the stream and describes it. Frames that overtake the response are
// kept until then; datagrams wait in their sockets.
func (s *session) play(sink media.Sink, lines []demux.Line, uplink media.Uplink) error {
	var early []func()
	room := 2 << 20
	s.control.onFrame = func(channel int, data []byte, arrived syncengine.Time) {
		if room -= len(data); len(early) < 256 && room >= 0 {
			kept := slices.Clone(data)
			early = append(early, func() { s.frame(channel, kept, arrived) })
		}
	}
	response, err := s.control.ask(base.Play, s.base, base.Header{"Range": {"npt=0.000-"}})
	if err == nil && (response.status == base.StatusInvalidRange || response.status == base.StatusHeaderFieldNotValidForResource) {
		response, err = s.control.ask(base.Play, s.base, nil)
	}
	if err != nil {
		return err
	}
	if err := s.check(base.Play, response); err != nil {
		return err
	}
	var controls []string
	for _, m := range s.described.Media {
		controls = append(controls, m.Control)
	}
	info := strings.Join(response.header.Values("RTP-Info"), ",")
	s.router = demux.New(sink, lines, media.Description{Starts: starts(info, controls), Uplink: uplink})
	s.router.Log = s.log
	sink.Trouble(nil)
	s.playing, s.control.onFrame = true, s.frame
	for _, deliver := range early {
		deliver()
	}
	return nil
}

func (s *session) frame(channel int, data []byte, arrived syncengine.Time) {
	for i := range s.links {
		if slices.Contains(s.links[i].channels[:], channel) {
			s.deliver(i, data, arrived)
			return
		}
	}
}

func (s *session) deliver(track int, data []byte, arrived syncengine.Time) {
	if len(data) > packet.RTPHeaderBytes && !packet.IsRTCP(data) {
		s.heard.Store(int64(arrived))
	}
	s.router.Deliver(track, data, netip.AddrPort{}, arrived)
}

func (s *session) readUDP(ctx context.Context, sink media.Sink) error {
	var poller udp.Poller
	for i, l := range s.links {
		for _, socket := range l.sockets {
			if socket == nil {
				continue
			}
			poller.Add(socket, func(d *udp.Datagram) {
				if l.senders == nil || slices.Contains(l.senders, d.From.Addr()) {
					s.deliver(i, d.Data, d.Arrived)
				}
			})
		}
	}
	defer media.OfferVisits(sink, &poller)()
	return poller.Run(ctx, 0, nil)
}

func (s *session) readControl(ctx context.Context, messages chan<- *message) error {
	for {
		message, err := s.control.read()
		if err != nil {
			return s.lost(err)
		}
		select {
		case messages <- message:
		case <-ctx.Done():
			return nil
		}
	}
}

func (s *session) lost(err error) error {
	return fmt.Errorf("the connection to %s was lost (%w); reconnecting", s.control.target.address(), rootCause(err))
}

// supervise is the connection's only writer. It keeps the session alive and watches for silence.
func (s *session) supervise(ctx context.Context, messages <-chan *message, uplink *uplink) error {
	began, firstWait := monotime.Now(), s.maxSilence
	if s.transport == overUDP && len(s.transports) > 1 {
		firstWait = s.timeouts.firstUDP
	}
	watch, keepAlive := time.NewTimer(firstWait), time.NewTicker(s.keepAlive)
	defer watch.Stop()
	defer keepAlive.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-watch.C:
			heard := syncengine.Time(s.heard.Load())
			left := max(heard, began).Add(s.maxSilence).Sub(monotime.Now())
			if heard == 0 || left <= 0 {
				return fmt.Errorf("%s %w over %s; reconnecting", s.control.target.address(), errSilent, s.transport)
			}
			watch.Reset(left)
		case <-keepAlive.C:
			err = s.control.send(s.keepAliveMethod, s.base, nil)
		case frame := <-uplink.queued:
			_, err = s.control.Write(frame)
			uplink.free <- frame
		case message := <-messages:
			err = s.answer(message)
		}
		if err != nil {
			return s.lost(err)
		}
	}
}

// answer deals with a request from the server, or its response to a keep-alive.
func (s *session) answer(m *message) error {
	deniedBefore := s.keepAliveDenied
	s.keepAliveDenied = m.status == base.StatusUnauthorized
	switch {
	case m.method == base.Teardown || m.method == base.Announce || m.method == "REDIRECT":
		return errors.New("the server ended or changed the stream")
	case m.method != "":
		return s.control.write(&base.Response{StatusCode: base.StatusOK, Header: base.Header{"CSeq": m.header.Values("CSeq")}})
	case m.status == base.StatusSessionNotFound:
		return errors.New("the session expired")
	case s.keepAliveDenied: // for an old nonce, so the session has not been kept alive yet
		if s.control.takeChallenge(m) > 0 && !deniedBefore {
			return s.control.send(s.keepAliveMethod, s.base, nil)
		}
	case m.status/100 > 2:
		s.keepAliveMethod = base.Options
	}
	return nil
}
