package sources

import (
	"bytes"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// The sender has only predicted pictures for a player that joins, until it is asked for better.
func TestNoKeyframeForMinutesIsAskedFor(t *testing.T) {
	t.Parallel()
	keyframe, predicted := bytes.Split(picture(t, "red"), []byte{0, 0, 1})[1:], [][]byte{{0x41, 0x9a, 0x21, 0x6c, 0x42}}
	port := testkit.Ports(t, 2)
	p := play(t, nil, write(t, "a.sdp", "c=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n", port))
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer socket.Close()

	var asked atomic.Bool
	go func() {
		buffer := make([]byte, 1500)
		for n, _, err := socket.ReadFrom(buffer); err == nil; n, _, err = socket.ReadFrom(buffer) {
			for m := range packet.Compound(buffer[:n]).Messages {
				if _, ok := m.PLI(); ok {
					asked.Store(true)
				}
			}
		}
	}()
	go func() {
		packet, to := packet.RTP{PayloadType: 96, SSRC: 1}, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}
		for began := time.Now(); t.Context().Err() == nil; time.Sleep(40 * time.Millisecond) {
			nals := predicted
			if asked.Load() {
				nals = keyframe
			}
			packet.Timestamp = uint32(90 * time.Since(began).Milliseconds())
			for i, nal := range nals {
				packet.Sequence, packet.Payload, packet.Marker = packet.Sequence+1, nal, i == len(nals)-1
				_, _ = socket.WriteTo(packet.Append(nil), to) // a failure shows as no picture
			}
		}
	}()
	p.sees(testkit.Red)
	p.finish()
}
