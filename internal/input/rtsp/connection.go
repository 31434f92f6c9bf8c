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
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	frameHeaderBytes = 4 // '$', channel and length (RFC 2326, section 10.12)
	// teardownTimeout is how long a TEARDOWN may take as the program ends.
	teardownTimeout = 200 * time.Millisecond
)

var errDenied = errors.New("check the user and password in the URL, as in rtsp://USER:PASSWORD@HOST/PATH")

// connection is the control connection. One goroutine may read while another writes.
type connection struct {
	target   target
	timeouts timeouts
	tcp      *net.TCPConn
	stream   net.Conn // tcp, or TLS over it
	reader   *bufio.Reader
	release  func() bool

	// onFrame takes interleaved data, which is only lent.
	onFrame  func(channel int, data []byte, arrived syncengine.Time)
	sequence int
	session  string
	login    *login
	loginTry int // which password and challenge it has

	describing  bool // the response that is due holds an SDP
	misnumbered bool // the server's CSeq is not to be trusted
}

func dial(ctx context.Context, to target, settings *tls.Config, timeouts timeouts) (*connection, error) {
	limited, cancel := context.WithTimeout(ctx, timeouts.answer)
	defer cancel()
	stream, err := new(net.Dialer).DialContext(limited, "tcp", to.address())
	if err != nil {
		return nil, fmt.Errorf("cannot reach %s (%w); check the address, and that the server is on", to.address(), rootCause(err))
	}
	c := &connection{target: to, timeouts: timeouts, tcp: stream.(*net.TCPConn), stream: stream}
	if to.url.Scheme == "rtsps" {
		secured := tls.Client(stream, tlstrust.ForHost(settings, to.url.Hostname()))
		if err := secured.HandshakeContext(limited); err != nil {
			_ = stream.Close()
			return nil, tlstrust.Explain(to.address(), "rtsp", err)
		}
		c.stream = secured
	}
	c.reader = bufio.NewReaderSize(c.stream, frameHeaderBytes+1<<16)
	c.onFrame = func(int, []byte, syncengine.Time) {}
	c.release = context.AfterFunc(ctx, func() { time.AfterFunc(teardownTimeout, func() { _ = c.tcp.Close() }) })
	return c, nil
}

func (c *connection) close() {
	c.release()
	_ = c.tcp.Close() // not TLS's Close, which may wait on a dead peer
}

// Write sends within the time-out.
func (c *connection) Write(data []byte) (int, error) {
	_ = c.stream.SetWriteDeadline(time.Now().Add(c.timeouts.answer)) // if it is closed, Write says so
	return c.stream.Write(data)
}

// read returns the next message. Frames before it go to
// onFrame, straight from the buffer.
func (c *connection) read() (*message, error) {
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
		if string(header) == "HTTP" && c.session == "" {
			return nil, errors.New("it speaks HTTP")
		}
		if startsMessage(header) {
			if m, err := c.readMessage(); m != nil || err != nil {
				return m, err
			}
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
		request.Header["Authorization"] = base.HeaderValue{c.login.authorization(string(method), url.String())}
	}
	return c.write(request)
}

func (c *connection) write(m interface{ Marshal() ([]byte, error) }) error {
	data, err := m.Marshal()
	if err == nil {
		_, err = c.Write(data)
	}
	return err
}

// ask sends a request and waits for its response, logging in if it must.
func (c *connection) ask(method base.Method, url *base.URL, header base.Header) (*message, error) {
	const mostStale = 2
	for round, refusals := 0, 0; ; round++ {
		response, err := c.exchange(method, url, header)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s did not answer %s (%w); check that it is an RTSP server's port", c.target.address(), method, rootCause(err))
		case response.status != base.StatusUnauthorized:
			return response, nil
		case c.target.passwords == nil:
			return nil, fmt.Errorf("%s wants a password; %w", c.target.address(), errDenied)
		case round > 0 && (round > mostStale || !isStale(response)):
			refusals++
			c.loginTry++
		}
		if tries := c.takeChallenge(response); tries == 0 && c.login == nil {
			return nil, fmt.Errorf("%s asks for an unknown kind of login; set it to Basic or Digest", c.target.address())
		} else if refusals >= tries {
			return nil, fmt.Errorf("%s refused the password; %w", c.target.address(), errDenied)
		}
	}
}

// exchange passes over a response to an earlier request. If no other follows,
// it is the server's numbering that is wrong.
func (c *connection) exchange(method base.Method, url *base.URL, header base.Header) (*message, error) {
	if err := c.send(method, url, header); err != nil {
		return nil, err
	}
	c.describing = method == base.Describe
	c.limitRead(c.timeouts.answer)
	defer func() { _ = c.stream.SetReadDeadline(time.Time{}) }()
	var earlier *message
	for {
		m, err := c.read()
		if err != nil && earlier != nil {
			c.misnumbered = true
			return earlier, nil
		} else if err != nil {
			return nil, err
		}
		if m.status < base.StatusOK {
			continue // a request, or 100 Continue
		}
		if n, _ := strconv.Atoi(m.header.Get("CSeq")); n <= 0 || n >= c.sequence || c.misnumbered {
			return m, nil
		}
		if earlier == nil {
			c.limitRead(c.timeouts.pause)
		}
		earlier = m
	}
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
