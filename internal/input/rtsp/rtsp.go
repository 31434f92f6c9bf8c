// Package rtsp is the source that plays from an RTSP server (RFC 2326).
//
// URLs and requests are gortsplib's. Its Client is not used: that allocates for
// each packet, holds packets back to reorder them, which hides when they arrived,
// and times out by the wall clock. Responses are read by hand, as its reader
// refuses the slips that cameras make, and its Digest lacks qop.
package rtsp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
)

type transport string

const (
	overUDP       transport = "UDP"
	overTCP       transport = "TCP"
	overMulticast transport = "multicast"
)

// timeouts is a struct so that tests can shorten them.
type timeouts struct {
	answer    time.Duration // to connect, and for each response
	pause     time.Duration // for the rest of a response that seems incomplete
	firstUDP  time.Duration // for the first packet, if TCP is left to try
	silence   time.Duration
	keepAlive time.Duration // at most; some servers expire a session sooner than they say
	backOff   time.Duration // the first; it doubles four times
}

// Source plays one URL.
type Source struct {
	target     target
	tls        *tls.Config
	transports []transport // in the order to try
	via        string      // the interface for multicast
	audioTrack string
	log        *slog.Logger
	timeouts   timeouts
}

// New checks a URL and the settings for it. It opens no connection.
func New(url string, input config.Input, log *slog.Logger) (*Source, error) {
	target, err := parseTarget(url)
	if err != nil {
		return nil, err
	}
	s := &Source{target: target, via: input.Interface, audioTrack: input.AudioTrack, log: log, timeouts: timeouts{
		answer: 8 * time.Second, pause: time.Second, firstUDP: 3 * time.Second, silence: 5 * time.Second,
		keepAlive: 10 * time.Second, backOff: 250 * time.Millisecond,
	}}
	choice := strings.ToLower(input.RTSPTransport)
	s.transports = map[string][]transport{
		"": {overUDP, overTCP, overMulticast}, "auto": {overUDP, overTCP, overMulticast},
		"udp": {overUDP}, "tcp": {overTCP}, "multicast": {overMulticast},
	}[choice]
	switch secure := target.url.Scheme == "rtsps"; {
	case s.transports == nil:
		return nil, fmt.Errorf("%q is not an RTSP transport; give auto, udp, tcp or multicast", input.RTSPTransport)
	case secure && (choice == "udp" || choice == "multicast"):
		return nil, errors.New("rtsps:// encrypts the media only over TCP; leave out --rtsp-transport")
	case secure:
		s.transports = []transport{overTCP}
	}
	s.tls, err = tlstrust.Settings(input.TLSTrust)
	return s, err
}

// Run implements media.Source. It fails only if the server has never begun to
// play; after that it reconnects for ever.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	var (
		first      int // the transport to start with
		hasPlayed  bool
		backOff    = s.timeouts.backOff
		maxSilence = s.timeouts.silence
	)
	for {
		began := monotime.Now()
		last, err := s.attempt(ctx, sink, &first, maxSilence)
		hasPlayed = hasPlayed || last.playing
		if ctx.Err() != nil {
			return nil //nolint:nilerr // the error is only that of being stopped
		}
		if !hasPlayed {
			return err
		}
		silent := errors.Is(err, errSilent)
		if silent && last.heard.Load() == 0 && len(s.transports) > 1 {
			// A firewall may be in the way. Multicast is only for servers that refuse both.
			if first = (first + 1) % 2; s.transports[first] == overTCP {
				s.log.Info("no media came; trying TCP", "server", s.target.url.Host)
				continue
			}
		}
		sink.Trouble(err)
		if lasted := monotime.Now().Sub(began); last.heard.Load() != 0 && lasted > 2*maxSilence {
			backOff, maxSilence = s.timeouts.backOff, s.timeouts.silence
		} else if silent && last.heard.Load() != 0 { // perhaps it sends a picture only now and then
			maxSilence = min(2*maxSilence, 8*s.timeouts.silence)
		}
		wait := backOff
		if errors.Is(err, errDenied) { // cameras lock an account that fails often
			wait = 120 * s.timeouts.backOff
		}
		backOff = min(2*backOff, 16*s.timeouts.backOff)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(wait):
		}
	}
}

// attempt runs one session, on the first transport from *next on that the server
// takes. It connects again only to a server that hangs up on a transport.
func (s *Source) attempt(ctx context.Context, sink media.Sink, next *int, maxSilence time.Duration) (last *session, err error) {
	order := slices.Concat(s.transports[*next:], s.transports[:*next])
	for last = new(session); ; {
		last = &session{Source: s, untried: order, plainProfile: last.plainProfile, maxSilence: maxSilence}
		err = last.run(ctx, sink)
		if order = last.untried; !errors.Is(err, errRefused) || len(order) == 0 {
			if last.playing {
				*next = max(slices.Index(s.transports, last.transport), 0)
			}
			return last, err
		}
	}
}
