package netem

import (
	"math"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine"
)

func TestLossHasTheAskedRateAndBurstLength(t *testing.T) {
	for _, c := range []Config{{Loss: 0.05, Burst: 2}, {Loss: 0.2, Burst: 4}, {Loss: 0.8, Burst: 4}} {
		link, bursts, was := New(c, 1), 0.0, true
		for range 100000 {
			_, ok := link.Pass(0, 100)
			if was && !ok {
				bursts++
			}
			was = ok
		}
		lost := float64(link.Stats.Lost)
		if math.Abs(lost/1e5/c.Loss-1) > 0.1 || math.Abs(lost/bursts/c.Burst-1) > 0.1 {
			t.Errorf("%+v: lost %v in %v bursts", c, lost, bursts)
		}
	}
}

func TestBottleneckPassesItsRateAndBoundsTheWait(t *testing.T) {
	link := New(Config{BitsPerSecond: 1e6, Queue: 50 * time.Millisecond}, 1)
	for now := syncengine.Time(0); now < 10e9; now += 1e6 {
		if arrives, ok := link.Pass(now, 972); ok && arrives.Sub(now) > 58*time.Millisecond {
			t.Fatalf("waited %v", arrives.Sub(now))
		}
	}
	if rate := 8 * float64(link.Stats.DeliveredBytes) / 10; math.Abs(rate/1e6-1) > 0.01 {
		t.Errorf("passed %v bit/s", rate)
	}
}

func TestOnlyAReorderingLinkReordersAndSeedsRepeat(t *testing.T) {
	order := func(reorder bool) (tags []int) {
		pipe := NewPipe(Config{Jitter: 20 * time.Millisecond, Reorder: reorder}, 7)
		for i := range 100 {
			pipe.Send(syncengine.Time(i)*1e6, nil, i)
		}
		for d, ok := pipe.Receive(1e9); ok; d, ok = pipe.Receive(1e9) {
			tags = append(tags, d.Tag)
		}
		return tags
	}
	if kept := order(false); len(kept) != 100 || !slices.IsSorted(kept) {
		t.Errorf("in order: %v", kept)
	}
	if mixed := order(true); slices.IsSorted(mixed) || !slices.Equal(mixed, order(true)) {
		t.Errorf("reordered: %v", mixed)
	}
}

func TestProxyCarriesBothWays(t *testing.T) {
	first := testkit.Ports(t, 3)
	open := func(port int) *net.UDPConn {
		conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(loopback(port)))
		testkit.Must(t, err)
		t.Cleanup(func() { conn.Close() })
		testkit.Must(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
		return conn
	}
	client, server, buffer := open(first), open(first+2), make([]byte, 16)
	proxy, err := Listen(Route{Listen: first + 1, Target: first + 2, Ports: 1, Forward: Config{Loss: 1}})
	testkit.Must(t, err)
	defer proxy.Close()

	_, err = client.WriteToUDPAddrPort([]byte("lost"), loopback(first+1))
	testkit.Must(t, err)
	testkit.Eventually(t, "the loss", func() bool { forward, _ := proxy.Stats(); return forward.Lost == 1 })
	proxy.Set(Config{Delay: time.Millisecond}, Config{})
	_, err = client.WriteToUDPAddrPort([]byte("ping"), loopback(first+1))
	testkit.Must(t, err)
	n, from, err := server.ReadFromUDPAddrPort(buffer)
	testkit.Must(t, err)
	_, err = server.WriteToUDPAddrPort(append(buffer[:n], "-pong"...), from)
	testkit.Must(t, err)
	n, from, err = client.ReadFromUDPAddrPort(buffer)
	if err != nil || string(buffer[:n]) != "ping-pong" || from != loopback(first+1) {
		t.Errorf("got %q from %v: %v", buffer[:n], from, err)
	}
}
