package rtspserver

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"path"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/send/fanout"
)

const (
	// A client that says nothing for idleTime is dropped. It is told half of that.
	idleTime     = 2 * time.Minute
	writeTime    = 10 * time.Second
	trackControl = "trackID="
)

// session is one client. It lasts as long as its connection.
type session struct {
	provider   Provider
	connection net.Conn
	host       netip.Addr
	id         string

	routes   [media.MaxTracks]fanout.Route // for UDP
	channels [media.MaxTracks]*[2]int      // for TCP
	overTCP  bool
	child    *fanout.Child // nil unless playing
	pause    context.CancelFunc

	writing sync.Mutex
	writers sync.WaitGroup
}

func (s *session) run(ctx context.Context) {
	defer s.writers.Wait()
	ctx, end := context.WithCancel(ctx)
	defer end()
	context.AfterFunc(ctx, func() { _ = s.connection.Close() })
	messages := conn.NewConn(bufio.NewReader(s.connection), s.connection)
	for s.connection.SetReadDeadline(time.Now().Add(idleTime)) == nil {
		message, err := messages.Read()
		if err != nil {
			return
		}
		switch message := message.(type) {
		case *base.InterleavedFrame:
			if s.child != nil {
				s.child.Feedback(message.Payload)
			}
		case *base.Request:
			if s.answer(ctx, messages, message) != nil || message.Method == base.Teardown {
				return
			}
		}
	}
}

// answer holds the media back until its response is out.
func (s *session) answer(ctx context.Context, messages *conn.Conn, request *base.Request) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	response := &base.Response{Header: base.Header{"CSeq": request.Header["CSeq"], "Server": {"playoutd"}}}
	response.StatusCode = s.handle(ctx, request, response)
	if s.id != "" {
		response.Header["Session"] = headers.Session{Session: s.id, Timeout: new(uint(idleTime / 2 / time.Second))}.Marshal()
	}
	return errors.Join(s.connection.SetWriteDeadline(time.Now().Add(writeTime)), messages.WriteResponse(response))
}

func (s *session) handle(ctx context.Context, request *base.Request, response *base.Response) base.StatusCode {
	switch request.Method {
	case base.Options:
		response.Header["Public"] = base.HeaderValue{"OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, GET_PARAMETER, TEARDOWN"}
	case base.Describe:
		return s.describe(request, response)
	case base.Setup:
		return s.setUp(request, response)
	case base.Play:
		response.Header["Range"] = base.HeaderValue{"npt=now-"}
		return s.play(ctx)
	case base.Pause:
		if s.child != nil {
			s.pause()
			s.child = nil
		}
	case base.GetParameter, base.Teardown:
	default:
		return base.StatusNotImplemented
	}
	return base.StatusOK
}

func (s *session) offers() []*media.Track {
	return fanout.Offers(s.provider.Tracks(), netip.AddrPort{})
}

func (s *session) describe(request *base.Request, response *base.Response) base.StatusCode {
	offers := s.offers()
	if request.URL == nil {
		return base.StatusBadRequest
	} else if len(offers) == 0 {
		return base.StatusServiceUnavailable
	}
	for i, offer := range offers {
		offer.Attributes["control"] = trackControl + strconv.Itoa(i)
	}
	response.Header["Content-Base"] = base.HeaderValue{strings.TrimSuffix(request.URL.String(), "/") + "/"}
	response.Header["Content-Type"] = base.HeaderValue{"application/sdp"}
	response.Body = []byte(sdp.Format("playoutd", offers))
	return base.StatusOK
}

// setUp sends UDP only to the host of the connection, whatever destination the client names.
func (s *session) setUp(request *base.Request, response *base.Response) base.StatusCode {
	var wanted headers.Transports
	if request.URL == nil || wanted.Unmarshal(request.Header["Transport"]) != nil {
		return base.StatusBadRequest
	}
	track, err := strconv.Atoi(strings.TrimPrefix(path.Base(request.URL.String()), trackControl))
	if err != nil || track < 0 || track >= len(s.offers()) {
		return base.StatusNotFound
	}
	if s.child != nil {
		return base.StatusMethodNotValidInThisState
	}
	for _, offer := range wanted {
		if granted, ok := s.grant(track, offer); ok {
			if response.Header["Transport"] = granted.Marshal(); s.id == "" {
				s.id = rand.Text()[:16]
			}
			return base.StatusOK
		}
	}
	return base.StatusUnsupportedTransport
}

func (s *session) grant(track int, offer headers.Transport) (granted headers.Transport, ok bool) {
	overTCP := offer.Protocol == headers.TransportProtocolTCP
	granted = headers.Transport{Protocol: offer.Protocol, Delivery: new(headers.TransportDeliveryUnicast)}
	within := func(pair *[2]int, least, most int) bool {
		return pair != nil && min(pair[0], pair[1]) >= least && max(pair[0], pair[1]) <= most
	}
	switch {
	case offer.Profile != headers.TransportProfileAVP, s.id != "" && overTCP != s.overTCP,
		offer.Delivery != nil && *offer.Delivery == headers.TransportDeliveryMulticast:
		return granted, false
	case overTCP:
		if granted.InterleavedIDs = offer.InterleavedIDs; !within(offer.InterleavedIDs, 0, 255) {
			granted.InterleavedIDs = &[2]int{2 * track, 2*track + 1}
		}
		s.channels[track] = granted.InterleavedIDs
	case within(offer.ClientPorts, 1024, 65535):
		port := int(s.provider.Server().Address().Port())
		granted.ClientPorts, granted.ServerPorts = offer.ClientPorts, &[2]int{port, port + 1}
		for channel, port := range offer.ClientPorts {
			s.routes[track][channel] = netip.AddrPortFrom(s.host, uint16(port))
		}
	default:
		return granted, false
	}
	s.overTCP = overTCP
	return granted, true
}

func (s *session) play(ctx context.Context) base.StatusCode {
	if s.id == "" {
		return base.StatusMethodNotValidInThisState
	} else if s.child != nil {
		return base.StatusOK
	}
	ctx, s.pause = context.WithCancel(ctx)
	routes := s.routes
	to := fanout.Destination{Routes: routes[:]}
	if s.overTCP {
		queue := newInterleaver(s.channels)
		to = fanout.Destination{Write: queue.add}
		s.writers.Go(func() { queue.drain(ctx, s.connection, &s.writing) })
	}
	var err error
	if s.child, err = s.provider.Attach(ctx, to); err != nil {
		s.pause()
		return base.StatusServiceUnavailable
	}
	return base.StatusOK
}
