package sap

import (
	"bytes"
	"compress/zlib"
	"net/netip"
	"strings"
	"testing"
	"unicode"

	"github.com/playoutd/playoutd/internal/media"
)

// No announcement inflates past the limit, or has a name that could drive a terminal.
func FuzzAnnouncementPacket(f *testing.F) {
	from := netip.MustParseAddr("192.0.2.1")
	plain := Announcement{From: from, SDP: "v=0\r\no=- 1 2 IN IP4 192.0.2.1\r\ns=Hall\r\n"}.packet()
	compressed := bytes.NewBuffer([]byte{version1 | compressedBit, 0, 0, 1, 192, 0, 2, 1})
	deflater := zlib.NewWriter(compressed)
	_, _ = deflater.Write(plain[8:]) // into memory
	_ = deflater.Close()
	f.Add(plain)
	f.Add(compressed.Bytes())
	f.Fuzz(func(t *testing.T, packet []byte) {
		if a, ok := parse(packet, from); ok && (len(a.SDP) > max(len(packet), media.MaxSDPBytes) || strings.ContainsFunc(a.Name, unicode.IsControl)) {
			t.Errorf("got %d bytes, named %q", len(a.SDP), a.Name)
		}
	})
}
