package rtpudp

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

func newSource(t testing.TB, format string, args ...any) *Source {
	t.Helper()
	session, err := sdp.Parse(fmt.Sprintf(format, args...))
	testkit.Must(t, err)
	return &Source{Media: session.Media, Log: slog.New(slog.DiscardHandler)}
}

// start runs a source, inside host unless that is nil, until its sockets are open.
func start(t *testing.T, host *testkit.Netns, source *Source) *testkit.Sink {
	t.Helper()
	sink := new(testkit.Sink)
	testkit.RunSource(t, host, source, sink)
	sink.Await(t, "the description", func(s testkit.Seen) bool { return len(s.Descriptions) > 0 })
	return sink
}

// station is a sender's socket.
type station struct {
	*net.UDPConn
	packet packet.RTP
	buffer []byte
}

func newStation(t testing.TB, address netip.Addr, port int, ssrc uint32) *station {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, uint16(port))))
	testkit.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return &station{conn, packet.RTP{SSRC: ssrc, Payload: make([]byte, 160)}, make([]byte, 0, 1500)}
}

func (s *station) send(to netip.AddrPort) {
	s.packet.Sequence++
	_, _ = s.WriteToUDPAddrPort(s.packet.Append(s.buffer[:0]), to) // tests check what arrives
}

// sendUntilHeard sends until the sink has got three more packets of this station.
func (s *station) sendUntilHeard(t *testing.T, to netip.AddrPort, sink *testkit.Sink) {
	t.Helper()
	want := countFrom(sink.Seen(), s.packet.SSRC) + 3
	testkit.Eventually(t, "packets to "+to.String(), func() bool {
		s.send(to)
		return countFrom(sink.Seen(), s.packet.SSRC) >= want
	})
}

func countFrom(seen testkit.Seen, ssrc uint32) (count int) {
	for _, d := range seen.RTP {
		if p := new(packet.RTP); p.Parse(d.Data) && p.SSRC == ssrc {
			count++
		}
	}
	return count
}

// next returns the next datagram, and the port that it came from.
func (s *station) next(t *testing.T) (string, int) {
	t.Helper()
	testkit.Must(t, s.SetReadDeadline(time.Now().Add(testkit.Patience)))
	n, from, err := s.ReadFromUDPAddrPort(s.buffer[:1500])
	testkit.Must(t, err)
	return string(s.buffer[:n]), int(from.Port())
}

var loopback = netip.MustParseAddr("127.0.0.1")

func onLoopback(port int) netip.AddrPort { return netip.AddrPortFrom(loopback, uint16(port)) }

func TestFeedbackFindsTheSender(t *testing.T) {
	t.Parallel()
	port := testkit.Ports(t, 4)
	sink := start(t, nil, newSource(t, "c=IN IP4 127.0.0.1\nm=audio %d RTP/AVP 0", port))
	uplink := sink.Seen().Latest().Uplink
	rtp, beside, rtcp := newStation(t, loopback, port+2, 7), newStation(t, loopback, port+3, 7), newStation(t, loopback, 0, 7)
	rtp.sendUntilHeard(t, onLoopback(port), sink)

	expect := func(message []byte, stations ...*station) {
		t.Helper()
		uplink.SendRTCP(0, message)
		for _, s := range stations {
			if got, from := s.next(t); got != string(message) || from != port+1 {
				t.Errorf("%s got %x from port %d", s.LocalAddr(), got, from)
			}
		}
	}
	expect(packet.AppendNACK(nil, 1, 7, []uint16{1}), rtp, beside)

	_, err := rtcp.WriteToUDPAddrPort(packet.SenderReport{SSRC: 7}.Append(nil), onLoopback(port+1))
	testkit.Must(t, err)
	sink.Await(t, "the report", func(s testkit.Seen) bool { return len(s.RTCP) == 1 })
	expect(packet.AppendReceiverReport(nil, 1, packet.Reception{Source: 7}), rtcp)
	expect([]byte("SRTCP, which names no source in the clear"), rtcp)
}

// Not parallel: a process that another test starts holds a copy of each socket until it execs.
func TestABusyPortFailsAtOnceAndHoldsNothing(t *testing.T) {
	port := testkit.Ports(t, 2)
	newStation(t, loopback, port+1, 0)
	err := newSource(t, "c=IN IP4 127.0.0.1\nm=audio %d RTP/AVP 0", port).Run(t.Context(), new(testkit.Sink))
	if err == nil || !strings.Contains(err.Error(), fmt.Sprintf("port %d is busy", port+1)) {
		t.Errorf("got %v", err)
	}
	newStation(t, loopback, port, 0)
}

func TestPacketsJunkAndFeedbackAllocateNothing(t *testing.T) {
	port, sink := testkit.Ports(t, 4), new(testkit.Counter)
	testkit.RunSource(t, nil, newSource(t, "c=IN IP4 127.0.0.1\nm=audio %d RTP/AVP 0 8", port), sink)
	testkit.Eventually(t, "the description", func() bool { return sink.Description.Load() != nil })
	s, to, nack := newStation(t, loopback, port+2, 7), onLoopback(port), packet.AppendNACK(nil, 1, 7, []uint16{1})
	newStation(t, loopback, port+3, 7)
	allocations := testing.AllocsPerRun(200, func() {
		want := sink.Datagrams.Load() + 3
		s.send(to)
		_, _ = s.WriteToUDPAddrPort(nack, to)
		_, _ = s.WriteToUDPAddrPort(nack[:3], to)
		if !sink.Reach(want) {
			t.Fatal("packets were lost")
		}
		sink.Description.Load().Uplink.SendRTCP(0, nack)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
