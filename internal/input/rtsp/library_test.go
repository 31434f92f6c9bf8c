package rtsp

import (
	"bufio"
	"bytes"
	"net"
	"net/textproto"
	"testing"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// BenchmarkPacket compares what one 1,400-byte packet over TCP costs here and in gortsplib's Client.
func BenchmarkPacket(b *testing.B) {
	for name, start := range map[string]func(*testing.B, string, *testkit.Counter){"ours": startOurs, "library": startLibrary} {
		b.Run(name, func(b *testing.B) {
			streams, sink := make(chan net.Conn, 1), new(testkit.Counter)
			s := &script{
				sdp: "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=x\r\nt=0 0\r\n" + tone + "\r\n",
				amend: func(_ net.Conn, _ *base.Request, r *base.Response) {
					r.Header["Content-Type"] = []string{"application/sdp"}
				},
				played: func(stream net.Conn) { streams <- stream },
			}
			start(b, s.serve(b, "127.0.0.1"), sink)
			stream, frame, sent := <-streams, frames(0, 1, (&packet.RTP{Payload: make([]byte, 1388)}).Append(nil)), int64(0)
			b.ReportAllocs()
			for b.Loop() {
				sent++
				frame[6], frame[7] = byte(sent>>8), byte(sent)
				if _, err := stream.Write(frame); err != nil || sent%100 == 0 && !sink.Reach(sent) {
					b.Fatal("a packet was lost", err)
				}
			}
		})
	}
}

func startOurs(b *testing.B, url string, sink *testkit.Counter) {
	testkit.RunSource(b, nil, newSource(b, url, tcp), sink)
}

func startLibrary(b *testing.B, url string, sink *testkit.Counter) {
	to, err := base.ParseURL(url)
	testkit.Must(b, err)
	client := &gortsplib.Client{Scheme: to.Scheme, Host: to.Host, Protocol: new(gortsplib.ProtocolTCP)}
	testkit.Must(b, client.Start())
	b.Cleanup(client.Close)
	session, _, err := client.Describe(to)
	testkit.Must(b, err)
	testkit.Must(b, client.SetupAll(session.BaseURL, session.Medias))
	client.OnPacketRTPAny(func(*description.Media, format.Format, *rtp.Packet) { sink.Datagrams.Add(1) })
	_, err = client.Play(nil)
	testkit.Must(b, err)
}

// BenchmarkKeepAlive measures all that is allocated while a stream plays: a request, and its response.
func BenchmarkKeepAlive(b *testing.B) {
	to, err := parseTarget("rtsp://admin:password@192.0.2.1/live")
	testkit.Must(b, err)
	var response bytes.Reader
	c := &connection{target: to, session: "12345678", reader: bufio.NewReader(&response), stream: unlimited{}}
	c.takeChallenge(&message{header: textproto.MIMEHeader{"Www-Authenticate": {`Digest realm="camera", nonce="0123456789abcdef"`}}})
	text := []byte("RTSP/1.0 200 OK\r\nCSeq: 9\r\nSession: 12345678\r\n\r\n")
	b.ReportAllocs()
	for b.Loop() {
		testkit.Must(b, c.send(base.GetParameter, to.url, nil))
		response.Reset(text)
		_, err := c.read()
		testkit.Must(b, err)
	}
}
