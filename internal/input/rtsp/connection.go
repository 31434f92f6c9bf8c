package rtsp

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	frameHeaderBytes = 4 // '$', channel and length (RFC 2326, section 10.12)
	// farewell is how long a TEARDOWN may take as the program ends.
	farewell = 200 * time.Millisecond
)

var errDenied = errors.New("check the user and password in the URL, as in rtsp://USER:PASSWORD@HOST/PATH")

// connection is the control connection. One goroutine may read while another writes.
type connection struct {
	target   target
	timeout  time.Duration
	tcp      *net.TCPConn
	stream   net.Conn // tcp, or TLS over it
	reader   *bufio.Reader
	messages *conn.Conn
	release  func() bool

	// onFrame takes interleaved data, which is only lent.
	onFrame  func(channel int, data []byte, arrived syncengine.Time)
	sequence int
	session  string
	login    *auth.Sender
}

func dial(ctx context.Context, to target, settings *tls.Config, timeout time.Duration) (*connection, error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	stream, err := new(net.Dialer).DialContext(limited, "tcp", to.address())
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s (%w); check the address, and that the server is on", to.address(), rootCause(err))
	}
	c := &connection{target: to, timeout: timeout, tcp: stream.(*net.TCPConn), stream: stream}
	if to.url.Scheme == "rtsps" {
		secured := tls.Client(stream, tlstrust.ForHost(settings, to.url.Hostname()))
		if err := secured.HandshakeContext(limited); err != nil {
			_ = stream.Close()
			return nil, tlstrust.Explain(to.address(), "rtsp", err)
		}
		c.stream = secured
	}
	c.reader = bufio.NewReaderSize(c.stream, frameHeaderBytes+1<<16)
	c.messages = conn.NewConn(c.reader, c)
	c.onFrame = func(int, []byte, syncengine.Time) {}
	c.release = context.AfterFunc(ctx, func() { time.AfterFunc(farewell, func() { _ = c.tcp.Close() }) })
	return c, nil
}

func (c *connection) close() {
	c.release()
	_ = c.tcp.Close() // not TLS's Close, which may wait on a dead peer
}

// Write sends within the time-out.
func (c *connection) Write(data []byte) (int, error) {
	_ = c.tcp.SetWriteDeadline(time.Now().Add(c.timeout)) // if it is closed, Write says so
	return c.stream.Write(data)
}

// read returns the next *base.Response or *base.Request. Frames before it go to
// onFrame, straight from the buffer.
func (c *connection) read() (any, error) {
	for {
		header, err := c.reader.Peek(frameHeaderBytes)
		if err != nil {
			return nil, err
		}
		if header[0] == base.InterleavedFrameMagicByte {
			frame, err := c.reader.Peek(frameHeaderBytes + int(binary.BigEndian.Uint16(header[2:])))
			if err != nil {
				return nil, err
			}
			c.onFrame(int(frame[1]), frame[frameHeaderBytes:], monotime.Now())
			_, _ = c.reader.Discard(len(frame)) // it is buffered
			continue
		}
		switch string(header) {
		case "RTSP":
			return c.messages.ReadResponse()
		case "OPTI", "GET_", "SET_", "ANNO", "REDI", "TEAR":
			return c.messages.ReadRequest()
		case "HTTP":
			return nil, errors.New("it speaks HTTP")
		}
		_, _ = c.reader.Discard(1) // cameras with full buffers cut frames short
	}
}

func (c *connection) send(method base.Method, url *base.URL, header base.Header) error {
	c.sequence++
	request := &base.Request{Method: method, URL: url, Header: base.Header{"CSeq": {strconv.Itoa(c.sequence)}, "User-Agent": {"playoutd"}}}
	for key, value := range header {
		request.Header[key] = value
	}
	if c.session != "" {
		request.Header["Session"] = base.HeaderValue{c.session}
	}
	if c.login != nil {
		c.login.AddAuthorization(request)
	}
	return c.messages.WriteRequest(request)
}

// ask sends a request and waits for its response, logging in if it must.
func (c *connection) ask(method base.Method, url *base.URL, header base.Header) (*base.Response, error) {
	for try := 0; ; try++ {
		response, err := c.exchange(method, url, header)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s did not answer %s (%w); check that it is an RTSP server's port", c.target.address(), method, rootCause(err))
		case response.StatusCode != base.StatusUnauthorized:
			return response, nil
		case c.target.passwords == nil:
			return nil, fmt.Errorf("%s wants a password; %w", c.target.address(), errDenied)
		case try == len(c.target.passwords):
			return nil, fmt.Errorf("%s refused the password; %w", c.target.address(), errDenied)
		case try > 0:
			c.target.passwords = []string{c.target.passwords[1], c.target.passwords[0]}
		}
		if !c.takeChallenge(response) {
			return nil, fmt.Errorf("%s asks for an unknown kind of login; set it to Basic or Digest", c.target.address())
		}
	}
}

func (c *connection) takeChallenge(response *base.Response) bool {
	if c.target.passwords == nil {
		return false
	}
	login := &auth.Sender{WWWAuth: response.Header["WWW-Authenticate"], User: c.target.user, Pass: c.target.passwords[0]}
	if login.Initialize() != nil {
		return false
	}
	c.login = login
	return true
}

func (c *connection) exchange(method base.Method, url *base.URL, header base.Header) (*base.Response, error) {
	if err := c.send(method, url, header); err != nil {
		return nil, err
	}
	_ = c.tcp.SetReadDeadline(time.Now().Add(c.timeout)) // if it is closed, read says so
	defer func() { _ = c.tcp.SetReadDeadline(time.Time{}) }()
	for {
		message, err := c.read()
		if err != nil {
			return nil, err
		}
		if response, ok := message.(*base.Response); ok {
			if n, err := strconv.Atoi(value(response, "CSeq")); err != nil || n >= c.sequence || n == 0 {
				return response, nil
			}
		}
	}
}

// value returns a header's first value, or nothing.
func value(response *base.Response, key string) string {
	if values := response.Header[key]; len(values) > 0 {
		return strings.TrimSpace(values[0])
	}
	return ""
}

// rootCause strips the addresses and system call names from a network error.
func rootCause(err error) error {
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New(lookup.Err)
	}
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}
