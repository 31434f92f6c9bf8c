package sap

import (
	"bytes"
	"compress/zlib"
	"net/netip"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
)

var sender = netip.MustParseAddr("192.0.2.1")

const text = "v=0\r\no=- 7 1 IN IP4 192.0.2.1\r\ns=Hall \x1b: 2\r\nm=audio 5004 RTP/AVP 0\r\n"

func TestEachFormOfHeaderIsRead(t *testing.T) {
	var deflated bytes.Buffer
	w := zlib.NewWriter(&deflated)
	_, _ = w.Write([]byte(payloadType + text))
	w.Close()
	for name, packet := range map[string]string{
		"typed":         "\x20\x00hhoooo" + payloadType + text,
		"untyped":       "\x20\x00hhoooo" + text,
		"IPv6":          "\x30\x00hhoooooooooooooooo" + text,
		"authenticated": "\x20\x02hhooooaaaaaaaa" + text,
		"compressed":    "\x21\x00hhoooo" + deflated.String(),
	} {
		if a, ok := parse([]byte(packet), sender); !ok || a.SDP != text || a.Name != "Hall : 2" || a.ID != "7" || a.Version != "1" || a.Deleted {
			t.Errorf("%s: %+v", name, a)
		}
		for length := range 9 {
			if _, ok := parse([]byte(packet[:length]), sender); ok {
				t.Errorf("%s: %d bytes pass", name, length)
			}
		}
	}
}

func TestARestartedSenderReplacesItsEntryAndADeletionRemovesIt(t *testing.T) {
	var d directory
	hear := func(name string, version int64, deleted bool) {
		a := describe(name, version, sender, []*media.Track{{Kind: media.Audio}})
		a.Deleted = deleted
		a, _ = parse(a.packet(), sender)
		d.Heard(0, a)
	}
	hear("Hall", 1, false)
	hear("Bar", 1, false)
	hear("Hall", 2, false)
	hear("Hall", 2, false)
	hear("Bar", 1, true)
	if len(d.streams) != 1 || d.streams[0].Name != "Hall" || d.streams[0].Version != "2" {
		t.Errorf("%+v", d.streams)
	}
}
