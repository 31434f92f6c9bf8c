package httpapi

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/playoutd/playoutd/internal/base/tlstrust"
)

var routeName = regexp.MustCompile(`^[a-z]+(/[^/?#]+)*$`)

// Remote calls the API of one player.
type Remote struct {
	URL, Token string
	Transport  http.RoundTripper
}

// URLOf completes a player's address. A bare port is one on loopback.
func URLOf(address string, secure bool) string {
	if address = withHost(address); strings.HasPrefix(address, ":") {
		address = "127.0.0.1" + address
	}
	switch {
	case strings.Contains(address, "://"):
		return strings.TrimSuffix(address, "/")
	case secure:
		return "https://" + address
	}
	return "http://" + address
}

// Status asks for the player's status.
func (r Remote) Status(ctx context.Context) (*Status, error) {
	status, _, err := r.call(ctx, http.MethodGet, statusPath, nil)
	return status, err
}

// Command is a change to a player, as MQTT and fleet carry it.
type Command struct {
	methods []string // the route takes one of them
	path    string
	body    []byte
}

// ParseCommand reads what PATCH /api/v1/settings takes, or {"ROUTE": {BODY}} for
// another route below /api/v1/. Those of media are left out, as their bodies are files.
func ParseCommand(text []byte) (Command, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(text, &fields); err != nil || len(fields) == 0 || len(text) > maxBodyBytes {
		return Command{}, fmt.Errorf(`a command is a JSON object of up to %d KiB, such as {"volume": 50} or {"identify": {}}`, maxBodyBytes>>10)
	}
	for route, body := range fields {
		if len(fields) == 1 && body[0] == '{' && routeName.MatchString(route) && !strings.HasPrefix(route, "media/") {
			return Command{[]string{http.MethodPost, http.MethodPut, http.MethodPatch}, "/api/v1/" + route, body}, nil
		}
	}
	return Command{[]string{http.MethodPatch}, "/api/v1/settings", text}, nil
}

// Apply carries out a command, and returns the status after it.
func (r Remote) Apply(ctx context.Context, c Command) (status *Status, err error) {
	for _, method := range c.methods {
		var code int
		if status, code, err = r.call(ctx, method, c.path, c.body); code != http.StatusMethodNotAllowed && code != http.StatusNotFound || !errors.Is(err, errNotPlayer) {
			return status, err
		}
	}
	return nil, fmt.Errorf("the player has no such command as %.60q", strings.TrimPrefix(c.path, "/api/v1/"))
}

var errNotPlayer = errors.New("is not playoutd")

// call follows no redirect, which could take the token elsewhere.
func (r Remote) call(ctx context.Context, method, path string, body []byte) (_ *Status, code int, _ error) {
	request, err := http.NewRequestWithContext(ctx, method, r.URL+(&url.URL{Path: path}).EscapedPath(), bytes.NewReader(body))
	if err != nil {
		return nil, 0, fmt.Errorf("%q is not a player's address; give HOST:PORT", r.URL)
	}
	if r.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	client := http.Client{Transport: r.Transport, Timeout: savingTime, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	if method == http.MethodGet {
		client.Timeout = requestTime
	}
	response, err := client.Do(request)
	if wrapped, ok := errors.AsType[*url.Error](err); ok && errors.Is(err, tlstrust.ErrUntrusted) {
		return nil, 0, fmt.Errorf("%w, or the file that playoutd fleet --certificates prints", wrapped.Err)
	} else if ok {
		return nil, 0, fmt.Errorf("no player answers at %s (%w); start one with --http, and give the same address here", r.URL, wrapped.Err)
	} else if err != nil {
		return nil, 0, err
	}
	defer response.Body.Close()

	var answer struct {
		Status
		failure
	}
	err = json.NewDecoder(io.LimitReader(response.Body, maxStatusBytes)).Decode(&answer)
	switch code = response.StatusCode; {
	case answer.Error != "":
		return nil, code, errors.New(markUnprintable(answer.Error))
	case err != nil || answer.State == "":
		return nil, code, fmt.Errorf("what answers at %s %w (HTTP %d); check the port, and whether it wants https://", r.URL, errNotPlayer, code)
	}
	return &answer.Status, code, nil
}

// Printable keeps a player's text from steering a terminal.
func Printable(text string) string { return markUnprintable(text) }
