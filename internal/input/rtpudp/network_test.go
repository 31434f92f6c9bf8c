package rtpudp

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

func stationIn(t *testing.T, host *testkit.Netns, address netip.Addr, ssrc uint32) (s *station) {
	host.Do(func() { s = newStation(t, address, 0, ssrc) })
	return s
}

func TestAnAddressThatIsNotOursStillListens(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	player, camera := lan.Host(), lan.Host()
	source := newSource(t, "m=audio 5004 RTP/AVP 0\nc=IN IP4 %s\nm=audio 5006 RTP/AVP 0\nc=IN IP4 127.0.0.1", camera.IPv4)
	source.Exact = true
	sink := start(t, player, source)
	stationIn(t, camera, camera.IPv4, 2).send(netip.AddrPortFrom(player.IPv4, 5006))
	s := stationIn(t, camera, camera.IPv4, 1)
	s.sendUntilHeard(t, netip.AddrPortFrom(player.IPv4, 5004), sink)
	if countFrom(sink.Seen(), 2) > 0 {
		t.Error("a loopback address listened to the network")
	}
	sink.Seen().Latest().Uplink.SendRTCP(0, packet.AppendPLI(nil, 9, 1))
	if _, from := s.next(t); from != 5005 {
		t.Errorf("feedback came from port %d", from)
	}
}

func TestGroupsAndSourcesAreKeptApart(t *testing.T) {
	t.Parallel()
	for family, groups := range map[string][3]string{"IP4": {"239.1.1.1", "239.1.1.2", "232.1.1.1"}, "IP6": {"ff15::1", "ff12::2", "ff35::8000:1"}} {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			if family == "IP6" && !testkit.HasIPv6() {
				t.Skip("this machine has no IPv6")
			}
			lan := testkit.NewLAN(t, 1)
			player, first, second := lan.Host(), lan.Host(), lan.Host()
			addresses := map[string][2]netip.Addr{"IP4": {first.IPv4, second.IPv4}, "IP6": {first.IPv6, second.IPv6}}[family]
			const text = "c=IN %s %s\nm=audio 5004 RTP/AVP 0\na=source-filter: %s IN %[1]s * %[4]s"
			open := start(t, player, newSource(t, text, family, groups[0], "none", addresses[0]))
			neighbour := start(t, second, newSource(t, text, family, groups[0], "none", addresses[0]))
			excluding := start(t, player, newSource(t, text, family, groups[1], "excl", addresses[1]))
			specific := start(t, player, newSource(t, text, family, groups[2], "incl", addresses[0]))

			for i, sink := range []*testkit.Sink{open, excluding, specific} {
				to := netip.AddrPortFrom(netip.MustParseAddr(groups[i]), 5004)
				wanted := stationIn(t, first, addresses[0], uint32(i+1))
				wanted.sendUntilHeard(t, to, sink)
				if sink != open {
					stationIn(t, second, addresses[1], 99).send(to)
					wanted.sendUntilHeard(t, to, sink)
				}
			}
			for i, sink := range []*testkit.Sink{open, excluding, specific} {
				if seen := sink.Seen(); countFrom(seen, uint32(i+1)) != len(seen.RTP) {
					t.Errorf("%s heard another group or source", groups[i])
				}
			}
			neighbour.Await(t, "a neighbour's NACK", func(s testkit.Seen) bool {
				open.Seen().Latest().Uplink.SendRTCP(0, packet.AppendNACK(nil, 9, 1, []uint16{5}))
				return len(s.RTCP) > 0
			})
		})
	}
}

func TestTheChosenInterfaceJoins(t *testing.T) {
	t.Parallel()
	office, studio := testkit.NewLAN(t, 1), testkit.NewLAN(t, 2)
	player, camera := office.Host(), studio.Host()
	for i, choice := range []string{studio.Join(player).String(), "eth1"} {
		group := netip.AddrFrom4([4]byte{239, 1, 1, byte(i)})
		source := newSource(t, "c=IN IP4 %s\nm=audio 5004 RTP/AVP 0", group)
		source.Interface = choice
		stationIn(t, camera, camera.IPv4, 1).sendUntilHeard(t, netip.AddrPortFrom(group, 5004), start(t, player, source))
	}
}

func TestMulticastJoinsThatFailAtBootOrLapse(t *testing.T) {
	t.Parallel()
	lan, player := testkit.NewLAN(t, 1), testkit.NewNetns(t)
	sink := start(t, player, newSource(t, "c=IN IP4 239.1.1.1\nm=audio 5004 RTP/AVP 0"))
	seen := sink.Await(t, "trouble", func(s testkit.Seen) bool { return s.Trouble != nil })
	if !strings.Contains(seen.Trouble.Error(), "cannot join 239.1.1.1") {
		t.Errorf("got %v", seen.Trouble)
	}

	camera, group := lan.Host(), netip.MustParseAddrPort("239.1.1.1:5004")
	s := stationIn(t, camera, camera.IPv4, 1)
	lan.Join(player)
	s.sendUntilHeard(t, group, sink)

	player.IP("link delete eth0") // an adapter is plugged in again
	lan.Join(player)
	player.IP("route add 224.0.0.0/4 dev eth1")
	s.sendUntilHeard(t, group, sink)
	if err := sink.Seen().Trouble; err != nil {
		t.Errorf("the trouble remains: %v", err)
	}
}

func TestMulticastWithNoDHCP(t *testing.T) {
	t.Parallel()
	office, studio := testkit.NewLAN(t, 1), testkit.NewLAN(t, 2)
	player, camera := office.Host(), studio.Host()
	studio.Join(player)
	player.IP("address flush dev eth0", "address flush dev eth1", "route flush table main", "link set eth0 down", "link set eth1 down")
	player.Do(func() {
		for _, name := range []string{"all", "eth1"} { // as in our image; a new namespace copies the host's
			testkit.Must(t, os.WriteFile("/proc/sys/net/ipv4/conf/"+name+"/rp_filter", []byte("0"), 0))
		}
	})
	sink := start(t, player, newSource(t, "c=IN IP4 239.1.1.1\nm=audio 5004 RTP/AVP 0"))
	sink.Await(t, "trouble", func(s testkit.Seen) bool { return s.Trouble != nil })
	player.IP("link set eth0 up", "link set eth1 up")
	stationIn(t, camera, camera.IPv4, 1).sendUntilHeard(t, netip.MustParseAddrPort("239.1.1.1:5004"), sink)
}

// The clock is the test's, so that only the change of network can cause a join.
func TestMembershipFollowsTheRouteAtOnce(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	player, address := lan.Host(), netip.MustParseAddrPort("239.1.1.1:5004")
	lan.Join(player)
	var groups *memberships
	player.Do(func() {
		socket, err := udp.Listen(address, udp.Options{})
		testkit.Must(t, err)
		groups = newMemberships([]*port{{address: address, socket: socket}}, new(testkit.Sink))
		t.Cleanup(func() { socket.Close(); groups.network.Close() })
	})
	for n := range 30 { // more than the memberships that a socket can hold
		want, members := fmt.Sprint("eth", n%2), ""
		player.IP("route replace 224.0.0.0/4 dev " + want)
		player.Do(func() {
			groups.maintain(syncengine.Time(time.Duration(1+n) * time.Second))
			interfaces, _ := net.Interfaces()
			table, _ := os.ReadFile("/proc/thread-self/net/igmp")
			for _, candidate := range interfaces {
				if regexp.MustCompile(candidate.Name + `\s*:.*(\n\t.*)*\n\t+010101EF`).Match(table) {
					members += candidate.Name
				}
			}
		})
		if members != want {
			t.Fatalf("after %d changes the members are %q, want %s", n, members, want)
		}
	}
}
