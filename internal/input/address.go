package input

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/rtpudp"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

var hostName = regexp.MustCompile(`^[A-Za-z][\w.-]*$`)

// openAddress opens rtp:// and udp://. Either takes RTP or bare MPEG-TS, but only
// rtp:// holds the next port too, for RTCP.
func openAddress(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	where, options, err := parseAddress(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; write it as rtp://@:5004, udp://@239.1.1.1:1234 or rtp://SENDER@232.1.1.1:5004", Redact(name), err)
	}
	source := &rtpudp.Source{Exact: true, Interface: cmp.Or(input.Interface, options.Get("localaddr")), Log: log}
	var duplicate *sdp.Media
	if input.SecondPath != "" {
		if duplicate, source.SecondInterface, err = parseSecondPath(input.SecondPath, where); err != nil {
			return nil, fmt.Errorf("--second-path %s: %w; write it as rtp://@:6004 or rtp://@239.2.1.1:5004?localaddr=eth1", Redact(input.SecondPath), err)
		}
	}
	if input.SDP == "" {
		source.Discover, source.Media = true, []sdp.Media{{Formats: []*media.Track{&where}, Duplicate: duplicate}}
		return source, nil
	}
	session, err := readPlayable(input.SDP, input.AudioTrack)
	if err != nil {
		return nil, err
	}
	for i, m := range session.Media {
		session.Media[i].Duplicate = duplicate
		for _, track := range m.Formats {
			track.RTP, track.RTCP, track.Sources = where.RTP, where.RTCP, where.Sources
		}
	}
	source.Media = session.Media
	return source, nil
}

// parseSecondPath returns where a stream's second copy arrives, and on which interface.
func parseSecondPath(name string, first media.Track) (*sdp.Media, string, error) {
	if name = strings.TrimSpace(name); schemeOf(name) == "" {
		name = "rtp://" + name
	}
	where, options, err := parseAddress(name)
	switch {
	case schemeOf(name) != "rtp" && schemeOf(name) != "udp":
		err = errors.New("it must be an address that RTP arrives at")
	case err == nil && where.RTP == first.RTP && where.RTP.Addr().IsMulticast():
		err = errors.New("it needs a group or a port of its own")
	}
	return &sdp.Media{Formats: []*media.Track{&where}}, options.Get("localaddr"), err
}

// parseAddress reads SCHEME://[[SENDER]@][HOST][:PORT][?OPTIONS], which covers
// VLC's spelling and ffmpeg's. The result has only addresses.
func parseAddress(name string) (where media.Track, options url.Values, err error) {
	_, rest, _ := strings.Cut(name, "://")
	rest, query, _ := strings.Cut(rest, "?")
	options, _ = url.ParseQuery(query) // what can be read of it
	senders, rest, found := strings.Cut(strings.TrimSuffix(rest, "/"), "@")
	if !found {
		senders, rest = "", senders
	}
	host, portText, err := net.SplitHostPort(rest)
	if err != nil { // VLC's default ports
		host, portText = rest, map[string]string{"udp": "1234"}[schemeOf(name)]
	}
	port, err := strconv.ParseUint(cmp.Or(portText, "5004"), 10, 16)
	if err != nil || port == 0 {
		return where, nil, fmt.Errorf("%q is not a port from 1 to 65535", portText)
	}
	if hostName.MatchString(host) && !strings.EqualFold(host, "localhost") { // this machine's or the sender's
		host = ""
	}
	address, err := parseHost(host)
	if err != nil {
		return where, nil, err
	}
	where.RTP = netip.AddrPortFrom(address, uint16(port))
	if where.RTCP = where.RTP; schemeOf(name) != "udp" && port < 65535 {
		where.RTCP = netip.AddrPortFrom(address, uint16(port+1))
	}
	for sender := range strings.FieldsFuncSeq(senders+","+options.Get("sources"), func(r rune) bool { return r == ',' }) {
		source, err := parseHost(sender)
		if err != nil || source.Is4() != address.Is4() || !address.IsMulticast() {
			return where, nil, errors.New("a sender's address goes only with a multicast group of the same IP version")
		}
		where.Sources = append(where.Sources, source)
	}
	return where, options, nil
}

func parseHost(host string) (netip.Addr, error) {
	switch host = strings.Replace(strings.Trim(host, "[]"), "%25", "%", 1); strings.ToLower(host) {
	case "":
		return netip.IPv4Unspecified(), nil
	case "localhost":
		host = "127.0.0.1"
	}
	address, err := netip.ParseAddr(host)
	if err != nil {
		return address, fmt.Errorf("%q is not an IP address of this machine or of a multicast group", host)
	}
	return address.Unmap(), nil
}
