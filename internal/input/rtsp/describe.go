package rtsp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// describe connects, following redirections, and reads the description.
func (s *session) describe(ctx context.Context) error {
	to := s.target
	for range 5 {
		var err error
		if s.control, err = dial(ctx, to, s.tls, s.timeouts); err != nil {
			return err
		}
		options, err := s.control.ask(base.Options, to.url, nil)
		if err != nil {
			return err
		}
		if s.keepAliveMethod = base.Options; strings.Contains(strings.ToUpper(options.header.Get("Public")), string(base.GetParameter)) {
			s.keepAliveMethod = base.GetParameter
		}
		response, err := s.control.ask(base.Describe, to.url, base.Header{"Accept": {"application/sdp"}})
		if err != nil {
			return err
		}
		if response.status/100 != 3 {
			return s.readDescription(response)
		}
		s.control.close()
		if to, err = to.redirect(response.header.Get("Location")); err != nil {
			return err
		}
		if to.url.Scheme == "rtsps" {
			s.untried = []transport{overTCP}
		}
	}
	return errors.New("the server redirects in a circle; check the URL")
}

func (s *session) readDescription(response *message) error {
	if err := s.check(base.Describe, response); err != nil {
		return err
	}
	text, err := textfile.Decode([]byte(strings.ReplaceAll(string(response.body), "\x00", "")))
	// Over TLS, servers offer SRTP by MIKEY, and send plain RTP when it is RTP/AVP that is set up.
	if s.control.target.url.Scheme == "rtsps" && !strings.Contains(text, "a=crypto") {
		text = strings.ReplaceAll(text, " RTP/SAVP", " RTP/AVP")
	}
	if err == nil {
		s.described, err = sdp.Parse(text)
	}
	if err != nil {
		return fmt.Errorf("%s describes no stream that can be used; check the URL's path, and that the stream is on", s.control.target.address())
	}
	s.base = s.control.target.url
	if location := cmp.Or(response.header.Get("Content-Base"), response.header.Get("Content-Location")); strings.HasPrefix(location, "/") {
		s.base = resolve(s.base, s.base.Scheme+"://"+s.base.Host+location)
	} else if strings.Contains(location, "://") {
		s.base = resolve(s.base, location)
	}
	if strings.Contains(s.described.Control, "://") {
		s.base = resolve(s.base, s.described.Control)
	}
	return cmp.Or(s.described.ChooseAudio(s.audioTrack), sdp.Playable(s.described.Tracks()))
}

// resolve returns the URL of a control attribute. It keeps the host that we
// reached: a server behind NAT names one that we cannot.
func resolve(within *base.URL, control string) *base.URL {
	if control == "*" {
		return within
	}
	if url, err := (description.Media{Control: control}).URL(within); err == nil && url != nil {
		return url
	}
	return within
}

// check turns a failure's status into a line for the user.
func (s *session) check(method base.Method, response *message) error {
	server, code := s.control.target.address(), response.status
	switch {
	case code/100 == 2:
		return nil
	case code == base.StatusForbidden:
		return fmt.Errorf("%s forbids this stream; %w", server, errDenied)
	case code == base.StatusNotFound:
		return fmt.Errorf("%s has no such stream; check the URL's path", server)
	}
	return fmt.Errorf("%s answered %s with %d %s; check the URL and the server's settings", server, method, code, base.StatusMessages[code])
}

// starts reads RTP-Info (RFC 2326, section 12.33) into timestamps by track.
// It is lenient where the library is not: cameras write negative and 64-bit numbers.
func starts(info string, controls []string) map[int]uint32 {
	found := map[int]uint32{}
	for entry := range strings.SplitSeq(info, ",") {
		track, longest := -1, -1
		for field := range strings.SplitSeq(entry, ";") {
			switch key, text, _ := strings.Cut(strings.TrimSpace(field), "="); strings.ToLower(key) {
			case "url":
				url := strings.Trim(text, `"`)
				for i, control := range controls {
					name := control[strings.LastIndex(control, "/")+1:]
					if len(name) > longest && (strings.HasSuffix(url, "/"+name) || url == name || len(controls) == 1) {
						track, longest = i, len(name)
					}
				}
			case "rtptime":
				if timestamp, err := strconv.ParseInt(text, 10, 64); err == nil && track >= 0 {
					found[track] = uint32(timestamp)
				}
			}
		}
	}
	return found
}
