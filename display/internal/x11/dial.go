package x11

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const cookieScheme = "MIT-MAGIC-COOKIE-1"

// Address families in an authority file.
const (
	familyLocal = 256
	familyAny   = 65535
)

// Describe says what the named display is, if it answers.
func Describe(display string) (string, error) {
	c, err := dial(display)
	if err != nil {
		return "", err
	}
	defer c.socket.Close()
	return fmt.Sprintf("display %s, %dx%d", display, c.server.size.X, c.server.size.Y), nil
}

// dial connects to a display named [HOST]:NUMBER[.SCREEN].
func dial(display string) (*conn, error) {
	parts := regexp.MustCompile(`^(.*):(\d{1,10})(?:\.(\d{1,3}))?$`).FindStringSubmatch(display)
	if parts == nil {
		return nil, fmt.Errorf("DISPLAY is %q; it should look like :0", display)
	}
	host, number := strings.Trim(parts[1], "[]"), parts[2]
	screen, _ := strconv.Atoi(parts[3]) // zero if left out
	c := &conn{local: host == "" || host == "unix"}
	peer, err := c.connect(host, number)
	if err != nil {
		return nil, fmt.Errorf("no X server answers at %s; start it or correct DISPLAY", display)
	}
	if err := c.handshake(findCookie(readAuthority(), peer, number), screen); err != nil {
		c.socket.Close()
		return nil, fmt.Errorf("display %s: %w", display, err)
	}
	return c, nil
}

// connect returns the server's address, or nil if it is on this machine.
func (c *conn) connect(host, number string) (peer net.IP, err error) {
	var socket net.Conn
	if path := "/tmp/.X11-unix/X" + number; !c.local {
		n, _ := strconv.Atoi(number) // all digits
		socket, err = net.DialTimeout("tcp", net.JoinHostPort(host, strconv.Itoa(6000+n)), patience)
	} else if socket, err = net.DialTimeout("unix", path, patience); err != nil {
		socket, err = net.DialTimeout("unix", "@"+path, patience)
	}
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	if address, ok := socket.RemoteAddr().(*net.TCPAddr); ok && !address.IP.IsLoopback() {
		peer = address.IP
	}
	if c.socket, err = socket.(interface{ File() (*os.File, error) }).File(); err != nil {
		return nil, err
	}
	c.fd = int(c.socket.Fd())
	limit := unix.NsecToTimeval(int64(patience))
	err = cmp.Or(unix.SetNonblock(c.fd, false),
		unix.SetsockoptTimeval(c.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &limit),
		unix.SetsockoptTimeval(c.fd, unix.SOL_SOCKET, unix.SO_SNDTIMEO, &limit))
	if err != nil {
		c.socket.Close()
	}
	return peer, err
}

func (c *conn) handshake(cookie []byte, screen int) (err error) {
	scheme := cookieScheme
	if cookie == nil {
		scheme = ""
	}
	for _, field := range []int{'l', 11, 0, len(scheme), len(cookie), 0} {
		c.out = order.AppendUint16(c.out, uint16(field))
	}
	for _, field := range [][]byte{[]byte(scheme), cookie} {
		c.out = append(append(c.out, field...), make([]byte, padding(len(field)))...)
	}
	c.flush()
	c.transfer(unix.Read, c.in[:8])
	body := make([]byte, 4*int(order.Uint16(c.in[6:])))
	if c.transfer(unix.Read, body); c.err != nil {
		return c.err
	}
	if c.in[0] != 1 {
		return fmt.Errorf("the X server says %q; run as the desktop's user or set XAUTHORITY", bytes.Trim(body, "\x00\n"))
	}
	c.server, err = parseServer(body, screen)
	return err
}

func readAuthority() []byte {
	file, _ := os.ReadFile(cmp.Or(os.Getenv("XAUTHORITY"), filepath.Join(os.Getenv("HOME"), ".Xauthority"))) // many servers need none
	return file
}

// findCookie searches an authority file. Each entry is a family, then an address,
// display number, scheme and secret, each after its length; all numbers are 16-bit big-endian.
func findCookie(file []byte, peer net.IP, number string) []byte {
	hostname, _ := os.Hostname() // without one, only entries for any host match
	for len(file) >= 2 {
		family := binary.BigEndian.Uint16(file)
		file = file[2:]
		var fields [4][]byte
		for i := range fields {
			if len(file) < 2 || len(file) < 2+int(binary.BigEndian.Uint16(file)) {
				return nil
			}
			end := 2 + int(binary.BigEndian.Uint16(file))
			fields[i], file = file[2:end], file[end:]
		}
		host := family == familyAny || peer != nil && peer.Equal(fields[0]) ||
			peer == nil && family == familyLocal && string(fields[0]) == hostname
		if host && (len(fields[1]) == 0 || string(fields[1]) == number) && string(fields[2]) == cookieScheme {
			return fields[3]
		}
	}
	return nil
}
