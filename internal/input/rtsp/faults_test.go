package rtsp

import (
	"bufio"
	"bytes"
	"errors"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const tone = "m=audio 0 RTP/AVP 0"

var tcp = config.Input{RTSPTransport: "tcp"}

func sendThree(stream net.Conn) { _, _ = stream.Write(frames(0, 3, soundPacket)) }

func TestRTSPSessionsThatExpireAreKeptAliveOrRenewed(t *testing.T) {
	t.Parallel()
	var keepAlives atomic.Int32
	s := &script{sdp: tone, played: sendThree, amend: func(_ net.Conn, request *base.Request, response *base.Response) {
		response.Header["Public"] = []string{"DESCRIBE, GET_PARAMETER"}
		switch {
		case request.Method == base.Setup:
			response.Header["Session"] = []string{"s1;timeout=1"}
		case request.Method == base.GetParameter:
			response.StatusCode = base.StatusNotImplemented // whatever it said
		case request.Method == base.Options && request.Header["Session"] != nil && keepAlives.Add(1) == 2:
			response.StatusCode = base.StatusSessionNotFound
		}
	}}
	source := newSource(t, s.serve(t, "127.0.0.1"), tcp)
	source.timeouts.keepAlive, source.timeouts.silence = time.Hour, time.Hour
	sink, _ := play(t, source)
	seen := sink.Await(t, "a second session", func(s testkit.Seen) bool { return len(s.RTP) == 6 })
	if !strings.Contains(seen.Troubles[0].Error(), "expired") || seen.Trouble != nil {
		t.Errorf("troubles were %v, and now %v", seen.Troubles, seen.Trouble)
	}
}

func TestTCPThatStaysOpenWithNoMediaIsReconnected(t *testing.T) {
	t.Parallel()
	s := &script{sdp: tone, played: func(stream net.Conn) {
		sendThree(stream)
		for report := frames(1, 1, packet.SenderReport{}.Append(nil)); ; time.Sleep(10 * time.Millisecond) {
			if _, err := stream.Write(report); err != nil {
				return
			}
		}
	}}
	source := newSource(t, s.serve(t, "127.0.0.1"), tcp)
	source.timeouts.silence = 100 * time.Millisecond
	sink, _ := play(t, source)
	if seen := sink.Await(t, "a second session", func(s testkit.Seen) bool { return len(s.RTP) >= 6 }); !errors.Is(seen.Troubles[0], errSilent) {
		t.Errorf("got %v", seen.Troubles)
	}
}

func TestACrookedServerStillPlays(t *testing.T) {
	t.Parallel()
	s := &script{
		sdp: "o=- bad\r\nm=application/X 0 RTP/AVP x\r\nm=video 0 RTP/AVP 26\r\na=control:refused\r\n" +
			"m=audio 0 RTP/AVP 8 0\r\na=control:rtsp://unreachable.invalid/live/sound\r\n\x00",
		transport: func(string) string { return "RTP/AVP/TCP;interleaved=8-9" },
		amend: func(stream net.Conn, request *base.Request, response *base.Response) {
			switch {
			case request.Method == base.Describe && request.URL.Path == "/live":
				response.StatusCode, response.Header["Location"] = base.StatusFound, []string{"rtsp://" + request.URL.Host + "/moved"}
			case request.Method == base.Options, request.URL.Path == "/moved/refused":
				response.StatusCode = base.StatusBadRequest
			case request.Method == base.Play:
				response.Header["RTP-Info"] = []string{"url=sound;rtptime=77"}
				for sequence := range uint16(3) { // ahead of the response, with junk between
					_, _ = stream.Write(append(frames(8, 1, (&packet.RTP{Sequence: sequence, Payload: []byte{1}}).Append(nil)), "junk"...))
				}
			}
		},
	}
	_, seen := play(t, newSource(t, s.serve(t, "127.0.0.1"), tcp))
	if first := seen.RTP[0]; first.Index != 2 || first.Track.Codec != media.PCMU || seen.Descriptions[0].Starts[2] != 77 || seen.Latest().Tracks[1].Skipped == "" {
		t.Errorf("got track %d as %s, from %+v", first.Index, first.Track.Codec, seen.Descriptions[0])
	}
}

func TestAPasswordThatOnlyLooksEscaped(t *testing.T) {
	t.Parallel()
	s := &script{sdp: tone, played: sendThree, amend: func(_ net.Conn, request *base.Request, response *base.Response) {
		if strings.Join(request.Header["Authorization"], "") != "Basic bWU6MSU0MQ==" { // me:1%41
			response.StatusCode, response.Header["WWW-Authenticate"] = base.StatusUnauthorized, []string{`Basic realm="x"`}
		}
	}}
	play(t, newSource(t, strings.Replace(s.serve(t, "127.0.0.1"), "//", "//me:1%41@", 1), tcp))
}

func TestPacketsAndReportsAllocateNothing(t *testing.T) {
	streams := make(chan net.Conn, 1)
	sink, frame, report := new(testkit.Counter), frames(0, 1, soundPacket), packet.AppendReceiverReport(nil, 1)
	s := &script{sdp: tone, played: func(stream net.Conn) {
		streams <- stream
		for buffer := make([]byte, 1500); ; { // reports are read here, since the library's reader allocates
			if _, err := stream.Read(buffer); err != nil {
				return
			}
		}
	}}
	testkit.RunSource(t, nil, newSource(t, s.serve(t, "127.0.0.1"), tcp), sink)
	stream := <-streams
	allocations := testing.AllocsPerRun(200, func() {
		want := sink.Datagrams.Load() + 1
		if _, err := stream.Write(frame); err != nil || !sink.Reach(want) {
			t.Fatal("a packet was lost", err)
		}
		sink.Description.Load().Uplink.SendRTCP(0, report)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// unlimited is a connection that takes any deadline, and all that is written.
type unlimited struct{ net.Conn }

func (unlimited) SetReadDeadline(time.Time) error  { return nil }
func (unlimited) SetWriteDeadline(time.Time) error { return nil }
func (unlimited) Write(data []byte) (int, error)   { return len(data), nil }

func readerOf(data []byte) *connection {
	reader := bufio.NewReaderSize(bytes.NewReader(data), frameHeaderBytes+1<<16)
	return &connection{stream: unlimited{}, reader: reader, onFrame: func(int, []byte, syncengine.Time) {}}
}

func FuzzServer(f *testing.F) {
	f.Add(append(frames(0, 2, soundPacket), "RTSP/1.0 302 x\r\nLocation: rtsp://a:b@c/\r\nRTP-Info: url=a;rtptime=1\r\n\r\n"...), false)
	f.Add([]byte("RTSP/1.0 200\nTransport: RTP/AVP;port=1-2;destination=239.1.1.1\nWWW-Authenticate: Digest realm=\"a\",\n qop=auth\n\nv=0"), true)
	f.Fuzz(func(t *testing.T, data []byte, describing bool) {
		c := readerOf(data)
		c.describing, c.target.passwords = describing, []string{"a"}
		for m, err := c.read(); err == nil; m, err = c.read() {
			if to, err := parseTarget(m.header.Get("Location")); err == nil && resolve(to.url, m.header.Get("Content-Base")) == nil {
				t.Error("no URL")
			}
			if len(starts(m.header.Get("RTP-Info"), []string{"a", ""})) > 2 {
				t.Error("starts for tracks that do not exist")
			}
			if a := parseAnswer(m.header.Get("Transport"), overUDP); a.transport == overMulticast && !a.group.IsMulticast() {
				t.Errorf("multicast to %v", a.group)
			}
			if c.takeChallenge(m) > 0 && strings.ContainsAny(c.login.authorization("PLAY", "*"), "\r\n") {
				t.Error("the server put a line into our request")
			}
		}
	})
}
