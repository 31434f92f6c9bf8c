package rtsp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

var errRefused = errors.New("check --rtsp-transport, and that the server has room for another viewer")

// setUp tries each transport on this connection. A server that shares its media
// among viewers may still be closing it when the next connection asks for it.
func (s *session) setUp() (lines []demux.Line, err error) {
	preferFeedback(s.described.Media)
	for {
		s.transport, s.untried = s.untried[0], s.untried[1:]
		lines, err = s.setUpTracks()
		if !errors.Is(err, errRefused) || len(s.untried) == 0 || s.hungUp || s.control.session != "" {
			return lines, err
		}
	}
}

// preferFeedback keeps the RTP/AVPF one of two m= lines that offer one track, as only that has feedback.
func preferFeedback(all []sdp.Media) {
	for _, m := range all {
		if !hasFeedback(m) && slices.ContainsFunc(all, func(twin sdp.Media) bool {
			return hasFeedback(twin) && twin.Control == m.Control && twin.Formats[0].Skipped == "" && twin.Formats[0].Codec == m.Formats[0].Codec
		}) {
			m.Skip("it is also offered under RTP/AVPF")
		}
	}
}

func hasFeedback(m sdp.Media) bool { return strings.Contains(m.Profile, "/AVPF") }

// setUpTracks sets up each playable track. One that the server refuses is skipped, unless all are.
func (s *session) setUpTracks() ([]demux.Line, error) {
	lines, refusals := make([]demux.Line, len(s.described.Media)), make([]error, len(s.described.Media))
	s.links = make([]link, len(lines))
	for i, m := range s.described.Media {
		lines[i], s.links[i].channels = demux.Line{Formats: m.Formats, RTP: -1, RTCP: -1}, [2]int{-1, -1}
		if m.Formats[0].Skipped != "" {
			continue
		}
		if refusals[i] = s.setUpTrack(i, m); errors.Is(refusals[i], errRefused) {
			s.links[i].reset()
			continue
		} else if refusals[i] != nil {
			return nil, refusals[i]
		}
		port := i
		if s.transport == overTCP { // some servers give all tracks one channel
			port = slices.IndexFunc(s.links, func(l link) bool { return l.channels == s.links[i].channels })
		}
		lines[i].RTP, lines[i].RTCP = port, port
	}
	if !slices.ContainsFunc(lines, func(l demux.Line) bool { return l.RTP >= 0 }) {
		return nil, cmp.Or(refusals...)
	}
	for i, m := range s.described.Media {
		for _, track := range m.Formats { // the SDP's addresses mean nothing from here on
			track.RTP, track.RTCP = netip.AddrPort{}, netip.AddrPort{}
		}
		if refusals[i] != nil {
			m.Skip(refusals[i].Error())
		}
	}
	return lines, nil
}

func (s *session) setUpTrack(index int, m sdp.Media) (err error) {
	l, first := &s.links[index], 2*index
	local := s.control.tcp.LocalAddr().(*net.TCPAddr)
	if s.transport == overUDP {
		if first, err = l.listen(local.AddrPort().Addr().Unmap()); err != nil {
			return err
		}
	}
	answer, err := s.negotiate(m, first)
	if err != nil {
		return err
	}
	server := s.control.tcp.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap().WithZone("")
	switch answer.transport {
	case overTCP:
		l.channels = *cmp.Or(answer.channels, &[2]int{first, first + 1})
	case overMulticast:
		l.reset()
		return l.join(answer, m.Formats[0].RTP, udp.Options{Interface: cmp.Or(s.via, local.IP.String()), TTL: sdp.DefaultTTL})
	case overUDP:
		l.senders = []netip.Addr{server, answer.source} // it may send from another of its addresses
		l.greet(server, answer.serverPorts)
	}
	return nil
}

// negotiate asks under the SDP's profile, and then under the plain one.
func (s *session) negotiate(m sdp.Media, first int) (answer, error) {
	profiles := []string{"RTP/AVP"}
	if hasFeedback(m) && !s.plainProfile {
		profiles = []string{"RTP/AVPF", "RTP/AVP"}
	}
	for _, profile := range profiles {
		response, err := s.control.ask(base.Setup, resolve(s.base, m.Control), base.Header{"Transport": {s.transport.offer(profile, first)}})
		if errors.Is(err, errDenied) {
			return answer{}, err
		} else if err != nil {
			s.noteHangUp(len(profiles) > 1)
			break
		}
		if response.status/100 != 2 {
			s.refused = s.transport
			continue
		}
		s.takeSession(response)
		a := parseAnswer(response.header.Get("Transport"), s.transport)
		if a.transport == s.transport || a.transport == overMulticast && s.transport == overUDP {
			return a, nil
		}
		break
	}
	return answer{}, fmt.Errorf("%s will not send the stream over %s; %w", s.control.target.address(), s.transport, errRefused)
}

// noteHangUp leaves the transport for the next connection to try, if the server
// may have hung up on something else: the transport before, or the profile.
func (s *session) noteHangUp(askedForFeedback bool) {
	earlier := s.refused != "" && s.refused != s.transport
	if !s.hungUp && (earlier || askedForFeedback) {
		s.untried, s.plainProfile = slices.Concat([]transport{s.transport}, s.untried), s.plainProfile || !earlier
	}
	s.hungUp = true
}

func (s *session) takeSession(response *message) {
	id, rest, _ := strings.Cut(response.header.Get("Session"), ";")
	s.control.session = cmp.Or(strings.TrimSpace(id), s.control.session)
	if seconds, err := strconv.Atoi(parameters(rest)["timeout"]); err == nil && seconds > 0 && seconds < 3600 {
		s.keepAlive = min(s.keepAlive, time.Duration(seconds)*time.Second/3)
	}
}
