package relay_test

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/testkit"
	"github.com/playoutd/playoutd/internal/udp"
	"github.com/playoutd/playoutd/internal/wire"
)

// BenchmarkThroughput offers 1200-byte packets to a relay that is held to the
// first core, and counts what reaches its child. Run it on the other cores.
func BenchmarkThroughput(b *testing.B) {
	program := testkit.Playoutd(b)
	for _, rate := range []int{100_000, 150_000, 200_000} {
		b.Run(fmt.Sprint(rate, "-a-second"), func(b *testing.B) { offer(b, program, rate, 4*time.Second) })
	}
}

func offer(b *testing.B, program string, rate int, length time.Duration) {
	port, sdp := testkit.Ports(b, 4), filepath.Join(b.TempDir(), "in.sdp")
	testkit.Must(b, os.WriteFile(sdp, fmt.Appendf(nil, "v=0\nc=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n", port), 0o600))
	child, err := udp.Listen(netip.MustParseAddrPort(loopback(port+2)), udp.Options{})
	testkit.Must(b, err)
	defer child.Close()
	var received atomic.Int64
	var poller udp.Poller
	poller.Add(child, func(*udp.Datagram) { received.Add(1) })
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	go func() { _ = poller.Run(ctx, 0, nil) }() // a failure shows as nothing received
	relay := testkit.Start(b, "taskset", "-c", "0", program, "relay", sdp, "--to", loopback(port+2))
	testkit.AwaitPort(b, port)

	source, err := udp.Listen(netip.MustParseAddrPort(loopback(0)), udp.Options{})
	testkit.Must(b, err)
	defer source.Close()
	batch, to, buffer := source.NewBatch(), netip.MustParseAddrPort(loopback(port)), make([]byte, 0, 1200)
	packet := wire.RTP{PayloadType: 96, SSRC: 2, Payload: append([]byte{0x5c, 0x01}, make([]byte, 1186)...)}
	sent, began, busy := 0, time.Now(), cpuTime(b, relay)
	for ; time.Since(began) < length; time.Sleep(200 * time.Microsecond) {
		for due := min(int(time.Since(began).Seconds()*float64(rate)), sent+512); sent < due; sent++ {
			packet.Sequence, packet.Timestamp = uint16(sent), uint32(sent/100*3000)
			batch.Add(packet.Append(buffer), to)
		}
		batch.Flush()
	}
	seconds := time.Since(began).Seconds()
	time.Sleep(50 * time.Millisecond)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(sent)/seconds, "offered/s")
	b.ReportMetric(float64(received.Load())/seconds, "forwarded/s")
	b.ReportMetric(float64(int64(sent)-received.Load()), "lost")
	b.ReportMetric(100*(cpuTime(b, relay)-busy).Seconds()/seconds, "%core")
}

// cpuTime returns a process's user and system time.
func cpuTime(b *testing.B, p *testkit.Process) (total time.Duration) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.PID()))
	testkit.Must(b, err)
	for _, field := range strings.Fields(string(text))[13:15] {
		ticks, err := strconv.Atoi(field)
		testkit.Must(b, err)
		total += time.Duration(ticks) * 10 * time.Millisecond
	}
	return total
}
