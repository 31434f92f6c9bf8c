package rtpudp

import (
	"net"
	"net/netip"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

func TestFECIsFoundBesideTheMedia(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	player, camera := lan.Host(), lan.Host()
	for _, address := range []netip.Addr{player.IPv4, netip.MustParseAddr("239.1.1.1")} {
		port := uint16(5004)
		if address.IsMulticast() {
			port = 6004
		}
		sink := start(t, player, newSource(t, "c=IN IP4 %s\nm=audio %d RTP/AVP 0", address, port))
		s, encoder := stationIn(t, camera, camera.IPv4, 1), fec.NewEncoder(fec.Matrix{Columns: 4, Rows: 4})
		s.sendUntilHeard(t, netip.AddrPortFrom(address, port), sink)
		before := len(sink.Seen().RTP)
		const count = 64
		for n := range count {
			s.packet.Sequence++
			datagram := s.packet.Append(nil)
			if n != 20 && n != 21 && n != 24 { // which takes a row and a column
				_, _ = s.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(address, port))
			}
			for direction, parity := range encoder.Add(datagram) {
				if parity != nil {
					_, _ = s.WriteToUDPAddrPort(parity, netip.AddrPortFrom(address, port+fec.Direction(direction).PortOffset()))
				}
			}
			if n == 8 { // FEC has been met, so the packets to come are kept
				testkit.Eventually(t, "FEC", func() bool { return sink.Seen().Latest().Redundancy.Redundancy(0).FEC.Packets == 2 })
			}
		}
		seen := sink.Await(t, "every packet", func(s testkit.Seen) bool {
			return len(s.RTP) >= before+count && s.Latest().Redundancy.Redundancy(0).FEC.Recovered >= 3
		})
		if state := seen.Latest().Redundancy.Redundancy(0); state.FEC.Columns != 4 || state.FEC.Rows != 4 || state.DelayMS <= 0 {
			t.Errorf("%s: %+v", address, state)
		}
	}
}

func TestOtherStreamsKeepThePortsWhereFECIsSought(t *testing.T) {
	t.Parallel()
	host := testkit.NewNetns(t)
	host.IP("link set lo up")
	isFree := func(port int) (free bool) {
		host.Do(func() {
			if conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(onLoopback(port))); err == nil {
				free = conn.Close() == nil
			}
		})
		return free
	}
	s := stationIn(t, host, loopback, 1)
	first := start(t, host, newSource(t, "c=IN IP4 127.0.0.1\nm=audio 5004 RTP/AVP 0\nm=audio 5006 RTP/AVP 0"))
	s.sendUntilHeard(t, onLoopback(5004), first)
	s.sendUntilHeard(t, onLoopback(5006), first)
	if isFree(5008) || isFree(5010) {
		t.Fatal("FEC is not sought")
	}
	s.sendUntilHeard(t, onLoopback(5008), start(t, host, newSource(t, "c=IN IP4 127.0.0.1\nm=audio 5008 RTP/AVP 0\na=rtcp-mux")))

	other := start(t, host, newSource(t, "c=IN IP4 127.0.0.1\nm=audio 6004 RTP/AVP 0"))
	for range fecSearchPackets {
		s.send(onLoopback(6004))
	}
	s.sendUntilHeard(t, onLoopback(6004), other)
	testkit.Eventually(t, "the ports to be given back", func() bool { s.send(onLoopback(6004)); return isFree(6006) && isFree(6008) })
}

func TestADuplicatedLineIsOneTrackOnTwoPaths(t *testing.T) {
	t.Parallel()
	port := testkit.Ports(t, 10)
	sink := start(t, nil, newSource(t, "c=IN IP4 127.0.0.1\na=group:DUP a b\nm=audio %d RTP/AVP 0\na=mid:a\nm=audio %d RTP/AVP 0\na=mid:b", port, port+8))
	s, report := newStation(t, loopback, 0, 7), packet.SenderReport{SSRC: 7}.Append(nil)
	for n := range 30 {
		s.packet.Sequence++
		for path := range 2 {
			if n%3 != path {
				_, _ = s.WriteToUDPAddrPort(s.packet.Append(nil), onLoopback(port+8*path))
			}
		}
	}
	for _, to := range []int{port + 1, port + 9} {
		_, _ = s.WriteToUDPAddrPort(report, onLoopback(to))
	}
	seen := sink.Await(t, "both paths", func(s testkit.Seen) bool {
		paths := s.Latest().Redundancy.Redundancy(0).Paths
		return paths[0].Packets == 20 && paths[1].Packets == 20 && len(s.RTP) >= 30 && len(s.RTCP) > 0
	})
	if len(seen.Latest().Tracks) != 1 || len(seen.RTP) != 30 || len(seen.RTCP) != 1 {
		t.Errorf("%d tracks, %d packets and %d reports", len(seen.Latest().Tracks), len(seen.RTP), len(seen.RTCP))
	}
}
