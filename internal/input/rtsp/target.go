package rtsp

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

// target is a URL with its credentials kept apart, so that no message can show them.
type target struct {
	url  *base.URL
	user string
	// passwords holds the password with its escapes undone, and then as typed if that differs.
	passwords []string
}

// parseTarget lets a password hold any character unescaped: it runs to the last @.
func parseTarget(text string) (target, error) {
	var t target
	scheme, rest, _ := strings.Cut(text, "://")
	if at := strings.LastIndex(rest, "@"); at >= 0 && !startsWithServer(rest[:at]) {
		user, password, _ := strings.Cut(rest[:at], ":")
		t.user, t.passwords, rest = unescape(user), []string{unescape(password)}, rest[at+1:]
		if t.passwords[0] != password {
			t.passwords = append(t.passwords, password)
		}
	}
	var err error
	t.url, err = base.ParseURL(strings.ToLower(scheme) + "://" + strings.ReplaceAll(rest, "#", "%23"))
	if err != nil || t.url.Hostname() == "" { // the library's error would quote the URL
		return t, errors.New("the URL is malformed; write it as rtsp://USER:PASSWORD@HOST:554/PATH")
	}
	return t, nil
}

// startsWithServer reports whether the text before an @ is HOST[:PORT]/PATH, and so holds no credentials.
func startsWithServer(text string) bool {
	server, _, hasPath := strings.Cut(text, "/")
	host, port, hasPort := strings.Cut(server, ":")
	_, err := strconv.ParseUint(port, 10, 16)
	return hasPath && (!hasPort || strings.HasPrefix(host, "[") || err == nil && strings.Contains(host, "."))
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

func (t target) address() string {
	port := map[string]string{"rtsp": "554", "rtsps": "322"}[t.url.Scheme]
	return net.JoinHostPort(t.url.Hostname(), cmp.Or(t.url.Port(), port))
}

// redirect returns the target that a Location names. Credentials stay with their host.
func (t target) redirect(location string) (target, error) {
	next, err := parseTarget(location)
	switch {
	case err != nil:
		return t, errors.New("the server redirects to something that is not an RTSP URL; check the URL")
	case t.url.Scheme == "rtsps" && next.url.Scheme != "rtsps":
		return t, errors.New("the server redirects to an unencrypted URL; use rtsp:// if that is acceptable")
	case next.passwords == nil && next.url.Hostname() == t.url.Hostname():
		next.user, next.passwords = t.user, t.passwords
	}
	return next, nil
}
