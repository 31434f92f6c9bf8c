package x11

import (
	"errors"
	"image"
	"net"
	"os"
	"testing"
)

// setup is that of a server with one 640x480 screen.
func setup() []byte {
	body := make([]byte, 32+8+40+8+24)
	body[19], body[20], body[21] = 0xff, 1, 1
	copy(body[32:], []byte{24, 32})
	order.PutUint32(body[40+20:], pair(640, 480))
	copy(body[40+38:], []byte{24, 1, 24, 0, 1})
	order.PutUint32(body[88+8:], 0xff0000)
	order.PutUint32(body[88+16:], 0xff)
	return body
}

func TestParseServer(t *testing.T) {
	if s, err := parseServer(setup(), 0); err != nil || s.size != image.Pt(640, 480) {
		t.Errorf("got %+v, %v", s, err)
	}
	shallow := setup()
	shallow[33] = 16
	for want, c := range map[error]struct {
		body   []byte
		screen int
	}{errNoSuchScreen: {setup(), 1}, errGarbled: {setup()[:100], 0}, errPixelFormat: {shallow, 0}} {
		if _, err := parseServer(c.body, c.screen); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func authority(family uint16, address, number, secret string) []byte {
	entry := []byte{byte(family >> 8), byte(family)}
	for _, field := range []string{address, number, cookieScheme, secret} {
		entry = append(append(entry, 0, byte(len(field))), field...)
	}
	return entry
}

func TestFindCookieMatchesHostAndDisplay(t *testing.T) {
	hostname, _ := os.Hostname()
	file := authority(familyLocal, "not-"+hostname, "1", "other host")
	file = append(file, authority(familyLocal, hostname, "0", "other display")...)
	file = append(file, authority(familyLocal, hostname, "1", "local")...)
	file = append(file, authority(0, "\xc0\x00\x02\x01", "1", "remote")...)
	for want, peer := range map[string]net.IP{"local": nil, "remote": net.IPv4(192, 0, 2, 1), "": net.IPv4(192, 0, 2, 2)} {
		if got := findCookie(file, peer, "1"); string(got) != want {
			t.Errorf("for %v: got %q, want %q", peer, got, want)
		}
	}
}

func FuzzParsers(f *testing.F) {
	f.Add(setup(), uint8(0))
	f.Add(authority(familyAny, "", "0", "secret"), uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, screen uint8) {
		if s, err := parseServer(data, int(screen)); err == nil && s.requestBytes < 16384 {
			t.Errorf("accepted %+v", s)
		}
		findCookie(data, nil, "0")
	})
}
