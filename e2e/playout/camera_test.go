package playout_test

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/textproto"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// serveSession is an RTSP server that, as live555 does, gives each session its own SSRC and first timestamp.
func serveSession(conn net.Conn, began time.Time) {
	defer conn.Close()
	const sdp = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=audio 0 RTP/AVP 0\r\na=control:1\r\n"
	for requests, line := textproto.NewReader(bufio.NewReader(conn)), ""; !strings.HasPrefix(line, "PLAY"); {
		line, _ = requests.ReadLine()
		header, err := requests.ReadMIMEHeader()
		if err != nil {
			return
		}
		fmt.Fprintf(conn, "RTSP/1.0 200 OK\r\nCSeq: %s\r\nSession: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n", header.Get("CSeq"))
		if strings.HasPrefix(line, "DESCRIBE") {
			fmt.Fprintf(conn, "Content-Type: application/sdp\r\nContent-Length: %d\r\n\r\n%s", len(sdp), sdp)
		} else {
			fmt.Fprint(conn, "\r\n")
		}
	}
	const interval = 20 * time.Millisecond
	be, ssrc, first := binary.BigEndian, rand.Uint32(), rand.Uint32()
	for n := int(time.Since(began) / interval); ; n++ {
		time.Sleep(time.Until(began.Add(time.Duration(n) * interval)))
		timestamp := first + uint32(n)*160
		out := be.AppendUint32(be.AppendUint32(be.AppendUint16([]byte{'$', 0, 0, 172, 0x80, 0}, uint16(n)), timestamp), ssrc)
		if out = append(out, make([]byte, 160)...); n%50 == 0 {
			out = be.AppendUint32(be.AppendUint64(be.AppendUint32(append(out, '$', 1, 0, 28, 0x80, 200, 0, 6), ssrc), uint64(4e9+n/50)<<32), timestamp)
			out = append(out, make([]byte, 8)...)
		}
		if _, err := conn.Write(out); err != nil {
			return
		}
	}
}

func TestMembersWithTheirOwnSessionsToOneCameraAlign(t *testing.T) {
	t.Parallel()
	camera, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer camera.Close()
	go func(began time.Time) {
		for conn, err := camera.Accept(); err == nil; conn, err = camera.Accept() {
			go serveSession(conn, began)
		}
	}(time.Now())
	ports := testkit.Ports(t, 2)
	var member player
	for n, latency := range []string{"500ms", "400ms"} {
		member = start(t, "", "play", fmt.Sprintf("rtsp://user%d:secret@%s/", n, camera.Addr()), "--rtsp-transport", "tcp", "--latency", latency,
			"--audio", "virtual", "--video", "none", "--group", "wall", "--group-listen", fmt.Sprint("127.0.0.1:", ports+n), "--group-peer", fmt.Sprint("127.0.0.1:", ports))
	}
	member.await("the two to be in step", inStep)
	if r := member.await("its latency to be the other's", func(r stats.Report) bool { return math.Abs(r.Sync.LatencyMS-500) < 30 }); r.Group.Problem != "" {
		t.Error(r.Group.Problem)
	}
}
