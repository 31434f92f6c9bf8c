package input

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestAddressSpellings(t *testing.T) {
	for name, want := range map[string]string{
		"rtp://127.0.0.1:6000":                        "127.0.0.1:6000 6001 []",
		"RTP://@:6000/":                               "0.0.0.0:6000 6001 []",
		"rtp://":                                      "0.0.0.0:5004 5005 []",
		"udp://@":                                     "0.0.0.0:1234 1234 []",
		"udp://@239.1.1.1:6000?pkt_size=1316":         "239.1.1.1:6000 6000 []",
		"rtp://localhost:6000":                        "127.0.0.1:6000 6001 []",
		"rtp://192.0.2.1@232.1.1.1:6000":              "232.1.1.1:6000 6001 [192.0.2.1]",
		"udp://232.1.1.1?sources=192.0.2.1,192.0.2.2": "232.1.1.1:1234 1234 [192.0.2.1 192.0.2.2]",
		"rtp://[2001:db8::1]@[ff35::1]:6000":          "[ff35::1]:6000 6001 [2001:db8::1]",
		"rtp://[ff02::9%25eth0]":                      "[ff02::9%eth0]:5004 5005 []",
		"udp://foyer.local:6000":                      "0.0.0.0:6000 6000 []",
		"udp://:6000?x=1":                             "0.0.0.0:6000 6000 []",
	} {
		where, _, err := parseAddress(name)
		if got := fmt.Sprint(where.RTP, " ", where.RTCP.Port(), " ", where.Sources); got != want || err != nil {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestRedact(t *testing.T) {
	for name, want := range map[string]string{
		"rtsp://me:hush@cam/live":                          "rtsp://me:xxxxx@cam/live",
		"RTSPS://me:hu@sh/#?:%zz@cam:322/live":             "RTSPS://me:xxxxx@cam:322/live",
		"rtsp://:hush@cam":                                 "rtsp://:xxxxx@cam",
		"rtsp://me@mail.example:hush@cam":                  "rtsp://me@mail.example:xxxxx@cam",
		"rtsp://cam/live?user=me&Password=hush&channel=1":  "rtsp://cam/live?user=me&Password=xxxxx&channel=1",
		"rtsp://cam/user=me_password=hush_channel=1.sdp":   "rtsp://cam/user=me_password=xxxxx",
		"rtsp://cam:554/live?pwd=hu@sh":                    "rtsp://cam:xxxxx",
		"rtsp://me:hush@cam/live?access_token=hush&p=hush": "rtsp://me:xxxxx@cam/live?access_token=xxxxx&p=xxxxx",
		"rtsp:/me:hush@cam":                                "rtsp:xxxxx@cam",
		"me:hush@cam/live":                                 "me:xxxxx@cam/live",
		"rtp://[2001:db8::1]@[ff35::1]:6000":               "rtp://[2001:db8::1]@[ff35::1]:6000",
		"udp://@239.1.1.1:1234":                            "udp://@239.1.1.1:1234",
		"films/key=C major@home.sdp":                       "films/key=C major@home.sdp",
	} {
		if got := Redact(name); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestBadSourcesGetOneClearLine(t *testing.T) {
	folder := t.TempDir()
	file := func(name, content string) string {
		testkit.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
		return filepath.Join(folder, name)
	}
	good := file("good.sdp", "m=audio 5004 RTP/AVP 0")
	for _, c := range []struct {
		name  string
		input config.Input
		want  string
	}{
		{name: " ", want: "no source is given"},
		{name: "ftp://me:hush@cam/", want: "ftp:// is not supported"},
		{name: "http://me:hush@cam:port/", want: "URL is malformed"},
		{name: "rtmp://me:hush@cam", want: "URL is malformed"},
		{name: "srt://cam?passphrase=hush", want: "needs a port"},
		{name: "srt://cam:9000?passphrase=hush", want: "10 to 79"},
		{name: "srt://cam:9000?passphrase=0123456789&hush", want: "unknown option"},
		{name: "srt://cam:9000?latency=1s", want: "whole number"},
		{name: "rtsp//me:hush@cam/", want: "does not exist"},
		{name: "rtsp://me:hush@cam:port/", want: "URL is malformed"},
		{name: "rtp://me:hush@239.1.1.1", want: "sender's address"},
		{name: "rtp://@:70000", want: "not a port"},
		{name: folder, want: "is a folder"},
		{name: file("empty", ""), want: "no m= line"},
		{name: file("rich.sdp", `{\rtf1 m=audio}`), want: "rich text"},
		{name: file("evrc.txt", "m=audio 5004 RTP/AVP 96\na=rtpmap:96 EVRC/8000"), want: `"EVRC" is not supported`},
		{name: file("rtsp.sdp", "m=audio 0 RTP/AVP 0"), want: "play the rtsp:// URL"},
		{name: file("cut.pcap", "\xd4\xc3\xb2\xa1\x02"), want: "header is cut short"},
		{good, config.Input{AudioTrack: "2"}, "no sound track"},
		{"file://" + good, config.Input{Record: good}, "would destroy"},
		{good, config.Input{Record: file("notes", "mine")}, "is not a capture"},
		{good, config.Input{Record: filepath.Join(folder, "absent", "x")}, "folder does not exist"},
		{"rtsp://cam/", config.Input{RTSPTransport: "http"}, "give auto, udp"},
		{"rtsps://cam/", config.Input{RTSPTransport: "udp"}, "only over TCP"},
		{"rtsps://cam/", config.Input{TLSTrust: good}, "holds no certificate"},
	} {
		_, err := Open(c.name, c.input, nil)
		if text := fmt.Sprint(err); !strings.Contains(text, c.want) || strings.Contains(text, "hush") || strings.Contains(text, "\n") {
			t.Errorf("%s: got %q, want %q", c.name, text, c.want)
		}
	}
}

func FuzzName(f *testing.F) {
	f.Add("p@ss/w:rd?", "rtp://192.0.2.1@232.1.1.1:6000?sources=")
	f.Fuzz(func(t *testing.T, password, name string) {
		if got := Redact("rtsp://me:" + password + "@cam/live"); strings.TrimSuffix(got, "@cam/live") != "rtsp://me:xxxxx" {
			t.Errorf("got %q", got)
		}
		if where, _, err := parseAddress(Redact(name)); err == nil && !where.RTP.IsValid() {
			t.Errorf("%q has no address", name)
		}
	})
}
