package rtsp

import (
	"bytes"
	"errors"
	"io"
	"net/textproto"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/playoutd/playoutd/internal/media"
)

const (
	maxHeaderBytes = 64 << 10
	maxBodyBytes   = 2 * media.MaxSDPBytes
)

var errTooLong = errors.New("its reply is too long")

var (
	statusLine  = regexp.MustCompile(`(?i)^RTSP/\d\.\d[ \t]+(\d{3})`)
	requestLine = regexp.MustCompile(`^([A-Z_]+)[ \t]+\S+[ \t]+RTSP/\d`)
)

// message is a request or a response from the server (RFC 2326, sections 6 and 7).
type message struct {
	method base.Method // empty in a response
	status base.StatusCode
	header textproto.MIMEHeader
	body   []byte
}

// readMessage takes any line ending, letter case and spacing, and passes over
// lines that are no headers. It returns nil if no message starts here.
func (c *connection) readMessage() (*message, error) {
	line, err := c.peekLine()
	if err != nil {
		return nil, err
	}
	m := &message{header: textproto.MIMEHeader{}}
	if found := statusLine.FindSubmatch(line); found != nil {
		code, _ := strconv.Atoi(string(found[1])) // it is three digits
		m.status = base.StatusCode(code)
	} else if found := requestLine.FindSubmatch(line); found != nil {
		m.method = base.Method(found[1])
	} else {
		return nil, nil //nolint:nilnil // junk is no error
	}
	var last []string // the values of the header before
	for size := 0; size < maxHeaderBytes; size += len(line) {
		if line, err = c.reader.ReadSlice('\n'); err != nil {
			return nil, err
		}
		text := strings.Trim(string(line), " \t\r\n\x00")
		name, value, isHeader := strings.Cut(text, ":")
		name = strings.TrimSpace(name)
		switch indented := line[0] == ' ' || line[0] == '\t'; {
		case size == 0:
		case text == "":
			return m, c.readBody(m)
		case indented && last != nil && (!isHeader || strings.ContainsAny(name, `=" `)): // a folded line
			last[len(last)-1] += " " + text
		case isHeader:
			m.header.Add(name, strings.TrimSpace(value))
			last = m.header.Values(name)
		}
	}
	return nil, errTooLong
}

// peekLine returns the start of what comes, as far as a line's end.
func (c *connection) peekLine() ([]byte, error) {
	const longest = 2048
	for size := 1; ; size++ {
		data, err := c.reader.Peek(size)
		if err != nil || data[size-1] == '\n' || size == longest {
			return data, err
		}
	}
}

// readBody does not trust the length of a description, which cameras miscount
// or leave out. Nothing else is due until we send the next request.
func (c *connection) readBody(m *message) error {
	length, err := strconv.Atoi(m.header.Get("Content-Length"))
	if length = max(length, 0); length > maxBodyBytes {
		return errTooLong
	}
	if !c.describing || m.status != base.StatusOK {
		m.body = make([]byte, length)
		_, err = io.ReadFull(c.reader, m.body)
		return err
	}
	for unknown := err != nil; len(m.body) <= maxBodyBytes; {
		if c.reader.Buffered() == 0 {
			if !unknown && len(m.body) >= length {
				return nil
			}
			c.limitRead(c.timeouts.pause)
			if _, err := c.reader.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) || err != nil && len(m.body) > 0 {
				return nil
			} else if err != nil {
				return err
			}
		}
		data, _ := c.reader.Peek(c.reader.Buffered()) // it is buffered
		m.body = append(m.body, data...)
		_, _ = c.reader.Discard(len(data))
	}
	return errTooLong
}

func (c *connection) limitRead(wait time.Duration) {
	_ = c.stream.SetReadDeadline(time.Now().Add(wait)) // if it is closed, the read says so
}

// startsMessage says whether four bytes may begin a response, or a request that servers send.
func startsMessage(start []byte) bool {
	switch string(start) {
	case "OPTI", "GET_", "SET_", "ANNO", "REDI", "TEAR":
		return true
	}
	return bytes.EqualFold(start, []byte("RTSP"))
}

// parameters reads "name=value;name", with lower-case names and no spaces or quotes.
func parameters(text string) map[string]string {
	found := map[string]string{}
	for field := range strings.SplitSeq(text, ";") {
		name, value, _ := strings.Cut(field, "=")
		found[strings.ToLower(strings.TrimSpace(name))] = strings.Trim(value, ` "`)
	}
	return found
}
