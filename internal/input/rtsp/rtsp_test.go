package rtsp

import (
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/camera"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

func newSource(t testing.TB, url string, input config.Input) *Source {
	t.Helper()
	source, err := New(url, input, slog.New(slog.DiscardHandler))
	testkit.Must(t, err)
	source.timeouts.answer, source.timeouts.backOff = testkit.Patience, 10*time.Millisecond
	return source
}

func startCamera(t testing.TB, options camera.Options, withUDP bool) (*camera.Camera, string) {
	t.Helper()
	var port int
	if options.Address, port = camera.FreeAddress(t); withUDP {
		options.UDPPort = port
	}
	c, err := camera.Start(options)
	testkit.Must(t, err)
	t.Cleanup(c.Close)
	return c, options.Address
}

func play(t *testing.T, source *Source) (*testkit.Sink, testkit.Seen) {
	t.Helper()
	sink := new(testkit.Sink)
	testkit.RunSource(t, nil, source, sink)
	return sink, sink.Await(t, "media", func(s testkit.Seen) bool { return len(s.RTP) >= 3 })
}

func TestEachTransportAndLoginPlaysAndReports(t *testing.T) {
	t.Parallel()
	certificate, fingerprint := camera.Certificate(t)
	trusted := filepath.Join(t.TempDir(), "camera.pem")
	testkit.Must(t, os.WriteFile(trusted, []byte(certificate), 0o600))
	for name, c := range map[string]struct {
		url     string
		options camera.Options
		udp     bool
		input   config.Input
	}{
		"UDP":              {url: "rtsp://", udp: true, input: config.Input{RTSPTransport: "udp"}},
		"TCP":              {url: "rtsp://", udp: true, input: config.Input{RTSPTransport: "TCP"}},
		"UDP refused":      {url: "rtsp://"},
		"UDP blocked":      {url: "rtsp://", udp: true, options: camera.Options{BlockUDP: true}},
		"Basic":            {url: "rtsp://admin:p%40ss@", options: camera.Options{Password: "p@ss", Basic: true}},
		"Digest":           {url: "rtsp://admin:p@s/s#?@", options: camera.Options{Password: "p@s/s#?"}},
		"TLS, fingerprint": {url: "rtsps://", options: camera.Options{PEM: certificate}, input: config.Input{TLSTrust: strings.ToUpper(fingerprint)}},
		"TLS, file":        {url: "rtsps://", options: camera.Options{PEM: certificate}, input: config.Input{TLSTrust: trusted}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, address := startCamera(t, c.options, c.udp)
			source := newSource(t, c.url+address+"/live?x=1", c.input)
			source.timeouts.firstUDP = 300 * time.Millisecond
			sink, seen := play(t, source)
			if first := seen.RTP[0]; first.Track.Codec != media.L16 || len(first.Data) != packet.RTPHeaderBytes+640 {
				t.Errorf("got %d bytes of %s", len(first.Data), first.Track.Codec)
			}
			testkit.Eventually(t, "our report at the server", func() bool {
				sink.Seen().Latest().Uplink.SendRTCP(0, packet.AppendReceiverReport(nil, 42))
				return len(server.Reports) > 0 && <-server.Reports == 42
			})
		})
	}
}

func TestAServerWithOnlyMulticastForUDP(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	player, server := lan.Host(), lan.Host()
	s := &script{sdp: "m=audio 0 RTP/AVP 0", transport: func(offer string) string {
		return map[bool]string{true: "RTP/AVP;multicast;destination=239.1.1.1;port=6000-6001"}[strings.Contains(offer, "multicast")]
	}}
	var url string
	server.Do(func() { url = s.serve(t, server.IPv4.String()) })
	sink := new(testkit.Sink)
	testkit.RunSource(t, player, newSource(t, url, config.Input{}), sink)
	sink.Await(t, "media", func(seen testkit.Seen) bool {
		server.Do(func() { sendUDP(t, "239.1.1.1:6000") })
		return len(seen.RTP) > 0
	})
}

func TestAFirstFailureIsOneClearLine(t *testing.T) {
	t.Parallel()
	certificate, fingerprint := camera.Certificate(t)
	_, locked := startCamera(t, camera.Options{Password: "right"}, false)
	_, secure := startCamera(t, camera.Options{PEM: certificate}, false)
	absent, _ := camera.FreeAddress(t)
	for _, c := range []struct {
		url   string
		input config.Input
		want  string
	}{
		{url: "rtsp://admin:hush@" + locked, want: "refused the password"},
		{url: "rtsp://" + locked, want: "wants a password"},
		{url: "rtsp://admin:hush@" + absent + "/?token=hush", want: "cannot reach " + absent + " (connection refused)"},
		{url: "rtsps://admin:hush@" + secure, want: "--tls-trust " + fingerprint},
		{"rtsps://" + secure, config.Input{TLSTrust: strings.Repeat("ab", 32)}, "is not trusted"},
		{url: "rtsps://" + new(script).serve(t, "127.0.0.1")[len("rtsp://"):], want: "does not speak TLS"},
		{"rtsp://admin:right@" + locked, config.Input{RTSPTransport: "udp"}, "will not send the stream over UDP"},
		{url: (&script{sdp: "m=audio 0 RTP/AVP 12"}).serve(t, "127.0.0.1"), want: "no track can be played"},
		{url: new(script).serve(t, "127.0.0.1"), want: "describes no stream"},
	} {
		err := newSource(t, c.url, c.input).Run(t.Context(), new(testkit.Sink))
		if text := fmt.Sprint(err); !strings.Contains(text, c.want) || strings.Contains(text, "hush") || strings.Contains(text, "\n") {
			t.Errorf("%s: got %q, want %q", c.url, text, c.want)
		}
	}
}

func TestTargets(t *testing.T) {
	for url, want := range map[string]string{
		"rtsp://cam/live":                     "cam:554 /live  []",
		"RTSPS://me:a%20b@[::1]/x?y=1":        "[::1]:322 /x?y=1 me [a b a%20b]",
		"rtsp://me:12/3@4@cam:8554/":          "cam:8554 / me [12/3@4]",
		"rtsp://192.0.2.1:554/mail=me@home#1": "192.0.2.1:554 /mail=me@home%231  []",
		"rtsp://me@cam":                       "cam:554 / me []",
	} {
		to, err := parseTarget(url)
		testkit.Must(t, err)
		if got := fmt.Sprintf("%s %s %s %v", to.address(), to.url.RequestURI(), to.user, to.passwords); got != want {
			t.Errorf("%s: got %q", url, got)
		}
	}
}

func TestRedirectsKeepCredentialsSafe(t *testing.T) {
	from, _ := parseTarget("rtsps://me:hush@cam/")
	same, _ := from.redirect("rtsps://cam:400/b")
	other, _ := from.redirect("rtsps://elsewhere/b")
	if _, err := from.redirect("rtsp://cam/"); err == nil || same.passwords == nil || other.passwords != nil {
		t.Errorf("got %v, %v, %v", err, same.passwords, other.passwords)
	}
}

func TestRTPInfo(t *testing.T) {
	got := starts("url=rtsp://nat/s/track11;seq=1;rtptime=-1, url=track1;rtptime=4294967301,url=rtsp://nat/other;rtptime=9,url=a/v;seq=2",
		[]string{"track1", "rtsp://cam/s/track11", "v"})
	if want := map[int]uint32{0: 5, 1: 1<<32 - 1}; !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
