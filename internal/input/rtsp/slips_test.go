package rtsp

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

func TestSlipsOfSyntaxAreHarmless(t *testing.T) {
	t.Parallel()
	for name, slip := range map[string][2]string{
		"bare line feeds":       {`\r\n`, "\n"},
		"no reason":             {` OK`, ""},
		"another version":       {`RTSP/1.0 `, "rtsp/1.1  "},
		"spaces around a colon": {`(Session|Transport): `, "$1 :\t"},
		"lower case":            {`Session`, "session"},
		"a line with no colon":  {`CSeq`, "Hello\r\nCSeq"},
		"a folded line":         {`;interleaved`, ";\r\n interleaved"},
		"blank lines first":     {`^`, "\r\n\r\n"},
		"100 Continue":          {`^`, "RTSP/1.0 100 Continue\r\n\r\n"},
		"a constant CSeq":       {`CSeq: \d+`, "CSeq: 1"},
		"no length":             {`Content-Length.*\n`, ""},
		"too short a length":    {`Length: \d+`, "Length: 9"},
		"too long a length":     {`Length: \d+`, "Length: 999"},
		"the length twice":      {`Content-Length.*\n`, "$0$0"},
		"no Transport":          {`Transport.*\n`, ""},
		"no TCP in Transport":   {`/TCP`, ""},
		"odd parameters":        {`unicast`, `unicast; mode="PLAY,x";ttl=;ssrc=zz`},
		"an odd timeout":        {`s1`, "s1 ; timeout=sixty"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &script{sdp: tone, played: sendThree, amend: func(_ net.Conn, request *base.Request, response *base.Response) {
				if request.Method == base.Play && strings.Join(request.Header["Session"], "") != "s1" {
					response.StatusCode = base.StatusSessionNotFound
				}
			}}
			s.rewrite = func(text string) string { return regexp.MustCompile(slip[0]).ReplaceAllString(text, slip[1]) }
			source := newSource(t, s.serve(t, "127.0.0.1"), tcp)
			source.timeouts.pause = 100 * time.Millisecond
			if _, seen := play(t, source); seen.RTP[0].Track.Codec != media.PCMU {
				t.Errorf("got %s", seen.RTP[0].Track.Codec)
			}
		})
	}
}

// The responses are those of RFC 2617 section 3.5 and RFC 7616 section 3.9.1.
func TestDigestGivesTheRFCsExamples(t *testing.T) {
	const newer = `Digest realm="http-auth@example.org", qop="auth, auth-int", nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", algorithm=`
	const newerNonce = "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"
	for _, c := range []struct{ header, password, clientNonce, want string }{
		{
			`Basic realm="x", digest realm="testrealm@host.com",qop=auth,auth-int,nonce=dcd98b7102dd2f0e8b11d0f600bfb0c093, opaque="5c"`,
			"Circle Of Life", "0a4f113b", `response="6629fae49393a05397450978507c4ef1", qop=auth, nc=00000001, cnonce="0a4f113b", opaque="5c"`,
		},
		{newer + "MD5", "Circle of Life", newerNonce, "8ca523f5e9506fed4657c9700eebdbec"},
		{newer + "MD5, " + newer + `"SHA-256"`, "Circle of Life", newerNonce, "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"},
	} {
		l := newLogin(parseChallenges([]string{c.header})[0], "Mufasa", c.password)
		l.clientNonce = c.clientNonce
		if got := l.authorization("GET", "/dir/index.html"); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s", c.header, got)
		}
	}
}

func md5Of(parts ...string) string {
	return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":"))))
}

// The server has a new nonce after each request that it accepts, and knows only MD5.
func TestDigestVariantsLogIn(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ qop, algorithm, more string }{
		{qop: "auth"}, {qop: "auth-int"}, {qop: "auth", algorithm: "MD5-sess"}, {qop: "auth", more: `, Digest realm="r", nonce="x", algorithm=SHA-256`},
	} {
		var nonces atomic.Int32
		s := &script{sdp: tone, played: sendThree, amend: func(_ net.Conn, request *base.Request, response *base.Response) {
			got := parameters(strings.ReplaceAll(strings.Join(request.Header["Authorization"], ""), ",", ";"))
			nonce, secret, target := fmt.Sprint(nonces.Load()), md5Of("me", "r", "pw"), md5Of(string(request.Method), request.URL.String())
			if c.algorithm != "" {
				secret = md5Of(secret, nonce, got["cnonce"])
			}
			if c.qop == "auth-int" {
				target = md5Of(string(request.Method), request.URL.String(), md5Of(""))
			}
			if got["response"] == md5Of(secret, nonce, "00000001", got["cnonce"], c.qop, target) {
				nonces.Add(1)
				return
			}
			response.StatusCode, response.Body = base.StatusUnauthorized, nil
			response.Header["WWW-Authenticate"] = []string{fmt.Sprintf(`Digest realm="r", nonce=%q, qop=%q, algorithm=%s%s`, nonce, c.qop, c.algorithm, c.more)}
		}}
		play(t, newSource(t, strings.Replace(s.serve(t, "127.0.0.1"), "//", "//me:pw@", 1), tcp))
	}
}

func TestFeedbackProfileIsAskedForWhereTheSDPHasIt(t *testing.T) {
	t.Parallel()
	const plain, feedback = "m=audio 0 RTP/AVP 0\na=control:a\n", "m=audio 0 RTP/AVPF 0 97\na=control:a\na=rtpmap:97 rtx/8000\na=fmtp:97 apt=0\n"
	for _, c := range []struct{ sdp, takes string }{{feedback, "RTP/AVPF/"}, {plain + feedback, "RTP/AVP"}, {feedback, "RTP/AVP/"}} {
		s := &script{sdp: c.sdp, played: sendThree, transport: func(offer string) string {
			return map[bool]string{true: "RTP/AVPF/TCP;interleaved=0-1"}[strings.HasPrefix(offer, c.takes)]
		}}
		if _, seen := play(t, newSource(t, s.serve(t, "127.0.0.1"), tcp)); seen.RTP[0].Track.RTXPayloadType != 97 {
			t.Errorf("%+v: the track has no RTX", c)
		}
	}
}

func TestARefusedTransportCostsAConnectionOnlyIfTheServerHangsUp(t *testing.T) {
	t.Parallel()
	for _, hangsUp := range []string{"never", "at once", "after its answer"} {
		var connections atomic.Int32
		s := &script{sdp: tone, played: sendThree, amend: func(stream net.Conn, request *base.Request, response *base.Response) {
			if request.Method == base.Describe {
				connections.Add(1)
			}
			if request.Method != base.Setup || strings.Contains(request.Header["Transport"][0], "TCP") {
				return
			}
			if response.StatusCode = base.StatusUnsupportedTransport; hangsUp == "after its answer" {
				_, _ = stream.Write([]byte(response.String()))
			}
			if hangsUp != "never" {
				_ = stream.Close()
			}
		}}
		play(t, newSource(t, s.serve(t, "127.0.0.1"), config.Input{}))
		if got := connections.Load(); (got == 1) != (hangsUp == "never") {
			t.Errorf("hangs up %s: %d connections", hangsUp, got)
		}
	}
}

func TestTracksShareAChannelAndPacketsFillTheFraming(t *testing.T) {
	t.Parallel()
	picture := (&packet.RTP{PayloadType: 96, Payload: bytes.Repeat([]byte{0x65}, media.MaxInterleavedBytes-packet.RTPHeaderBytes)}).Append(nil)
	s := &script{
		sdp: tone + "\nm=video 0 RTP/AVP 96\na=rtpmap:96 H264/90000", played: sendThree,
		transport: func(string) string { return "RTP/AVP/TCP;interleaved=0-1" },
		amend: func(stream net.Conn, request *base.Request, _ *base.Response) {
			if request.Method == base.Play {
				_, _ = stream.Write(frames(0, 1, picture))
			}
		},
	}
	sink, _ := play(t, newSource(t, s.serve(t, "127.0.0.1"), tcp))
	seen := sink.Await(t, "both tracks", func(s testkit.Seen) bool { return len(s.RTP) >= 4 })
	if first := seen.RTP[0]; first.Index != 1 || !bytes.Equal(first.Data, picture) || seen.RTP[1].Index != 0 {
		t.Errorf("got %d bytes on track %d", len(first.Data), first.Index)
	}
}
