package mqtt

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strings"

	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/config"
)

const maxPacketBytes = 16 << 10

// broker is where to connect, and as whom.
type broker struct {
	address, user, password string
	tls                     *tls.Config // nil for plain TCP
}

func newBroker(s config.Status) (b broker, err error) {
	text := strings.TrimSpace(s.MQTT)
	if !strings.Contains(text, "://") {
		text = "mqtt://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "mqtt" && u.Scheme != "mqtts" || len(u.Path) > 1 || strings.ContainsAny(text, "?#") { // the error would quote the URL
		return b, errors.New("--mqtt takes mqtt://HOST[:PORT], or the same with mqtts; put a password with special characters in --mqtt-password")
	}
	password, _ := u.User.Password()
	b = broker{user: u.User.Username(), password: cmp.Or(password, s.MQTTPassword)}
	port := "1883"
	switch {
	case b.password != "" && b.user == "":
		return b, errors.New("--mqtt-password needs a user; put USER@ before the host in --mqtt")
	case u.Scheme == "mqtts":
		port = "8883"
		b.tls, err = tlstrust.Settings(s.MQTTTrust)
	case s.MQTTTrust != "":
		return b, errors.New("--mqtt-trust needs TLS; write mqtts://")
	}
	b.address = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	return b, ownFlag(err)
}

// ownFlag makes advice on trust name this client's flag.
func ownFlag(err error) error {
	if err == nil {
		return nil
	}
	return errors.New(strings.ReplaceAll(err.Error(), "--tls-trust", "--mqtt-trust"))
}

func (b broker) dial(ctx context.Context) (conn net.Conn, err error) {
	ctx, stop := context.WithTimeout(ctx, patience)
	defer stop()
	if b.tls != nil {
		conn, err = tlstrust.Dial(ctx, b.address, "mqtt", b.tls)
	} else {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", b.address)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach the broker: %w", ownFlag(err))
	}
	return &boundedConn{Conn: conn, in: bufio.NewReader(conn)}, nil
}

// boundedConn cuts each packet to maxPacketBytes, since paho would allocate the 256 MiB
// that one may claim. A command that is cut is refused, and the connection goes on.
type boundedConn struct {
	net.Conn
	in     *bufio.Reader
	packet bytes.Buffer
}

// Read follows MQTT 3.1.1, section 2.2: a type, the remaining length as a varint, and the rest.
func (c *boundedConn) Read(p []byte) (int, error) {
	if c.packet.Len() == 0 {
		kind, err := c.in.ReadByte()
		if err != nil {
			return 0, err
		}
		length, err := binary.ReadUvarint(c.in)
		if err != nil || length >= 1<<28 {
			return 0, cmp.Or(err, errors.New("it does not speak MQTT"))
		}
		kept := min(length, maxPacketBytes)
		c.packet.Write(binary.AppendUvarint([]byte{kind}, kept))
		if _, err := io.CopyN(&c.packet, c.in, int64(kept)); err != nil {
			return 0, err
		}
		if _, err := c.in.Discard(int(length - kept)); err != nil {
			return 0, err
		}
	}
	return c.packet.Read(p)
}
