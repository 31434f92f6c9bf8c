package web

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"syscall"
	"time"

	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/input/redial"
)

const mostRedirects = 10

// client makes requests whose every wait is bounded. Its errors name a server, but no URL, which may hold a secret.
type client struct {
	http     http.Client
	patience time.Duration
}

func newClient(settings *tls.Config, patience time.Duration) *client {
	transport := tlstrust.Transport("http", settings)
	transport.DisableKeepAlives, transport.DisableCompression = false, true
	transport.MaxIdleConns, transport.IdleConnTimeout = 4, time.Minute
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := (&net.Dialer{Timeout: patience}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return &shoutcastConn{Conn: conn}, nil
	}
	return &client{patience: patience, http: http.Client{Transport: transport, CheckRedirect: func(r *http.Request, via []*http.Request) error {
		if r.Header.Del("Referer"); len(via) > mostRedirects {
			return errors.New("it redirects in a circle")
		}
		return nil
	}}}
}

// shoutcastConn turns the "ICY 200 OK" of old radio servers into HTTP.
type shoutcastConn struct {
	net.Conn
	rest io.Reader
}

func (c *shoutcastConn) Read(p []byte) (int, error) {
	if c.rest == nil {
		start := make([]byte, len("ICY "))
		if _, err := io.ReadFull(c.Conn, start); err != nil {
			return 0, err
		}
		c.rest = io.MultiReader(bytes.NewReader(bytes.Replace(start, []byte("ICY "), []byte("HTTP/1.0 "), 1)), c.Conn)
	}
	return c.rest.Read(p)
}

// response is a successful one, whose body it reads.
type response struct {
	*http.Response
	buffered *bufio.Reader
	watchdog *redial.Watchdog
}

// get asks for a URL, or for a range of its bytes such as "100-" if that is not empty.
func (c *client) get(ctx context.Context, u *url.URL, byteRange string) (*response, error) {
	if u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("the list names something that is not an http:// or https:// address, which a remote list may not")
	}
	ctx, watchdog := redial.Watch(ctx, c.patience, fmt.Errorf("it has sent nothing for %v", c.patience))
	request := (&http.Request{Method: http.MethodGet, URL: u, Header: http.Header{"User-Agent": {"playoutd"}, "Accept": {"*/*"}}}).WithContext(ctx)
	if byteRange != "" {
		request.Header.Set("Range", "bytes="+byteRange)
	}
	answer, err := c.http.Do(request) //nolint:bodyclose // response.Close does
	if err != nil {
		watchdog.Close()
		return nil, explain(u.Host, err)
	}
	r := &response{Response: answer, watchdog: watchdog}
	if watchdog.Rest(); answer.StatusCode != http.StatusOK && answer.StatusCode != http.StatusPartialContent {
		r.Close()
		advice := map[int]string{
			http.StatusUnauthorized: "give the user and password as http://USER:PASSWORD@HOST/",
			http.StatusForbidden:    "check the address's token or password",
			http.StatusNotFound:     "check the address, and that the stream has started",
		}[answer.StatusCode]
		return nil, fmt.Errorf("%s answers %d %s; %s", r.server(), answer.StatusCode, http.StatusText(answer.StatusCode), cmp.Or(advice, "check the server"))
	}
	r.buffered = bufio.NewReader(watchedBody{r})
	return r, nil
}

func explain(server string, err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	_, noHost := errors.AsType[*net.DNSError](err)
	switch text := err.Error(); {
	case noHost:
		return fmt.Errorf("the name %s cannot be looked up; check it, and the network", server)
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("%s refuses the connection; check the port, and that the server runs", server)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET):
		return fmt.Errorf("%s broke off the connection; check the server", server)
	case strings.Contains(text, "headers exceeded"):
		return fmt.Errorf("%s sends a header of more than 32 KiB; check that it is a web server", server)
	case strings.Contains(text, "malformed") || strings.Contains(text, "Location"): // net/http would quote all of it
		return fmt.Errorf("%s does not answer in HTTP; check the port, or use https://", server)
	case strings.Contains(text, "--tls-trust") || strings.Contains(text, "speak TLS"):
		return err
	}
	return fmt.Errorf("cannot read from %s: %w; check the server and the network", server, err)
}

func (r *response) server() string { return r.Request.URL.Host }

func (r *response) Read(p []byte) (int, error) { return r.buffered.Read(p) }

// readAll appends the body to a buffer. It refuses one that is longer than most bytes, or that trickles.
func (r *response) readAll(into *bytes.Buffer, what string, most int64, within time.Duration) error {
	timer := time.AfterFunc(within, r.watchdog.Close)
	n, err := into.ReadFrom(io.LimitReader(r, most+1))
	switch {
	case !timer.Stop():
		return fmt.Errorf("%s takes more than %v to send a %s; check the server and the network", r.server(), within, what)
	case n > most:
		return fmt.Errorf("%s sends a %s of more than %d MiB; check the address", r.server(), what, most>>20)
	}
	return err
}

// Close ends the request.
func (r *response) Close() {
	_ = r.Body.Close() // it was only read
	r.watchdog.Close()
}

type watchedBody struct{ *response }

func (b watchedBody) Read(p []byte) (int, error) {
	b.watchdog.Wait()
	defer b.watchdog.Rest()
	n, err := b.Body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = explain(b.server(), err)
	}
	return n, err
}
