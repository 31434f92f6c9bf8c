package webrtc

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	pion "github.com/pion/webrtc/v4"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

func awaitTrouble(t *testing.T, sink *testkit.Sink, words string) {
	t.Helper()
	sink.Await(t, words, func(seen testkit.Seen) bool { return strings.Contains(fmt.Sprint(seen.Trouble), words) })
}

// encoder sends numbered VP8 packets on loopback until it is halted.
type encoder struct {
	*peer
	offer     string
	halt      func()
	keyframes atomic.Int32 // asked for
}

func newEncoder(t *testing.T) *encoder {
	t.Helper()
	var settings pion.SettingEngine
	settings.SetIPFilter(net.IP.IsLoopback)
	p, err := newPeer(t.Context(), "the player", settings, nil)
	testkit.Must(t, err)
	t.Cleanup(p.close)
	track, err := pion.NewTrackLocalStaticRTP(pion.RTPCodecCapability{MimeType: pion.MimeTypeVP8}, "picture", "test")
	testkit.Must(t, err)
	sender, err := p.connection.AddTrack(track)
	testkit.Must(t, err)
	description, err := p.connection.CreateOffer(nil)
	testkit.Must(t, err)
	ctx, halt := context.WithCancel(t.Context())
	e := &encoder{peer: p, halt: halt}
	e.offer, err = p.gather(description)
	testkit.Must(t, err)
	go func() {
		for n := uint16(0); ctx.Err() == nil; n++ {
			_ = track.WriteRTP(&rtp.Packet{Header: rtp.Header{Version: 2, SequenceNumber: n}, Payload: []byte("picture")})
			time.Sleep(10 * time.Millisecond)
		}
	}()
	go func() {
		for feedback, _, err := sender.ReadRTCP(); err == nil; feedback, _, err = sender.ReadRTCP() {
			if slices.ContainsFunc(feedback, func(p rtcp.Packet) bool { _, is := p.(*rtcp.PictureLossIndication); return is }) {
				e.keyframes.Add(1)
			}
		}
	}()
	return e
}

func (e *encoder) publish(t *testing.T, url string, sink *testkit.Sink) (location string) {
	t.Helper()
	before := len(sink.Seen().Descriptions)
	status, answer, location := request(t, http.MethodPost, url, "a+b", e.offer)
	if status != http.StatusCreated || len(sink.Seen().Descriptions) != before+1 {
		t.Fatalf("%d: %s", status, answer)
	}
	testkit.Must(t, e.connection.SetRemoteDescription(pion.SessionDescription{Type: pion.SDPTypeAnswer, SDP: answer}))
	before = len(sink.Seen().RTP)
	sink.Await(t, "packets", func(seen testkit.Seen) bool { return len(seen.RTP) > before+2 })
	return location
}

func request(t *testing.T, method, url, token, body string) (status int, answer, location string) {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	testkit.Must(t, err)
	r.Header = http.Header{"Content-Type": {sdpType}, "Authorization": {"Bearer " + token}}
	response, err := http.DefaultClient.Do(r)
	testkit.Must(t, err)
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text), response.Header.Get("Location")
}

func listen(t *testing.T) (url string, sink *testkit.Sink) {
	t.Helper()
	t.Parallel()
	address, sink := fmt.Sprint("127.0.0.1:", testkit.Ports(t, 2), "/live"), new(testkit.Sink)
	source, err := NewWHIP("whip://"+address+"?token=a+b", config.Input{}, slog.New(slog.DiscardHandler))
	testkit.Must(t, err)
	testkit.RunSource(t, nil, source, sink)
	awaitTrouble(t, sink, "waiting for a WHIP publisher")
	return "http://" + address, sink
}

func TestAPublisherPlaysHearsFeedbackAndKeepsItsPlaceOnlyWhileItSends(t *testing.T) {
	url, sink := listen(t)
	first, second := newEncoder(t), newEncoder(t)
	first.publish(t, url, sink)
	seen := sink.Seen()
	var p packet.RTP
	if track := seen.Latest().Tracks[0]; track.Codec != media.VP8 || !track.NACK || !track.PLI || track.RTXPayloadType == 0 || track.Attributes != nil {
		t.Errorf("the track is %+v", track)
	}
	if !p.Parse(seen.RTP[0].Data) || string(p.Payload) != "picture" {
		t.Errorf("the first packet is %x", seen.RTP[0].Data)
	}
	seen.Latest().Uplink.SendRTCP(0, packet.AppendPLI(packet.AppendReceiverReport(nil, 1), 1, p.SSRC))
	testkit.Eventually(t, "the PLI", func() bool { return first.keyframes.Load() > 0 })

	if status, _, _ := request(t, http.MethodPost, url, "a+b", second.offer); status != http.StatusConflict {
		t.Errorf("a second publisher got %d", status)
	}
	first.halt()
	location := second.publish(t, url, sink)
	if status, _, _ := request(t, http.MethodDelete, location, "a+b", ""); status != http.StatusOK {
		t.Errorf("DELETE got %d", status)
	}
	awaitTrouble(t, sink, "ended the stream")
}

func TestAPublisherIsRefusedWithTheReason(t *testing.T) {
	url, sink := listen(t)
	offer := newEncoder(t).offer
	for _, c := range []struct {
		path, token, offer, reason string
		status                     int
	}{
		{"", "a b", offer, "token is missing or wrong", http.StatusUnauthorized},
		{"/other", "a+b", offer, "the path is /live", http.StatusNotFound},
		{"", "a+b", "hello", "no m= line", http.StatusBadRequest},
		{"", "a+b", strings.Repeat("a=x\n", 20000), "64 KiB", http.StatusRequestEntityTooLarge},
		{"", "a+b", strings.NewReplacer("VP8", "VP9", "H264", "AV1", "H265", "AV1").Replace(offer), "send H.264", http.StatusUnprocessableEntity},
	} {
		if status, said, _ := request(t, http.MethodPost, url+c.path, c.token, c.offer); status != c.status || !strings.Contains(said, c.reason) {
			t.Fatalf("%d %q, and not %d %q", status, said, c.status, c.reason)
		}
		awaitTrouble(t, sink, c.reason)
	}
}

func TestWHEPSaysWhyAServerGivesNoStream(t *testing.T) {
	t.Parallel()
	endless := func(w io.Writer, start string) {
		for _, err := io.WriteString(w, start); err == nil; {
			_, err = io.WriteString(w, strings.Repeat("a", 4096))
		}
	}
	for reason, serve := range map[string]http.HandlerFunc{
		"401 Unauthorized; give": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) },
		"404 Not Found; check":   http.NotFound,
		"larger than the limit":  func(w http.ResponseWriter, _ *http.Request) { endless(w, "v=0\n") },
		"did not answer":         func(_ http.ResponseWriter, r *http.Request) { _, _ = io.ReadAll(r.Body); <-r.Context().Done() },
		"add --tls-trust":        nil,
		"headers exceeded": func(w http.ResponseWriter, _ *http.Request) {
			stream, _, _ := http.NewResponseController(w).Hijack()
			defer stream.Close()
			endless(stream, "HTTP/1.1 201 Created\r\nX: ")
		},
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			server, sink := httptest.NewUnstartedServer(serve), new(testkit.Sink)
			if server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, 0); serve == nil {
				server.StartTLS()
			} else {
				server.Start()
			}
			t.Cleanup(server.Close)
			source, err := NewWHEP(strings.NewReplacer("http://", "whep://me:hunter2@", "https://", "wheps://").Replace(server.URL)+"/hall?token=hunter2", config.Input{})
			testkit.Must(t, err)
			source.client.Timeout = time.Second
			testkit.RunSource(t, nil, source, sink)
			if awaitTrouble(t, sink, reason); strings.Contains(fmt.Sprint(sink.Seen().Troubles), "hunter2") {
				t.Error("the secret is shown")
			}
		})
	}
}
