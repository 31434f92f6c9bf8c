package relay_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// BenchmarkThroughput offers packets to a relay that is held to the first core,
// and counts what reaches its child. Run it on another core. Packets of one
// size, as in MPEG-TS or a large picture, let the kernel send many as one.
func BenchmarkThroughput(b *testing.B) {
	program := testkit.Playoutd(b)
	for _, c := range []struct{ rate, sizes int }{{100_000, 1}, {200_000, 1}, {100_000, 200}} {
		b.Run(fmt.Sprintf("rate=%d/sizes=%d", c.rate, c.sizes), func(b *testing.B) { offer(b, program, c.rate, c.sizes) })
	}
}

// offer sends packets of 1200 bytes, or of so many sizes from there up.
func offer(b *testing.B, program string, rate, sizes int) {
	const length = 4 * time.Second
	port, sdp := testkit.Ports(b, 4), filepath.Join(b.TempDir(), "in.sdp")
	testkit.Must(b, os.WriteFile(sdp, fmt.Appendf(nil, "v=0\nc=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n", port), 0o600))
	drain := pollingChild(b, port+2)
	relay := testkit.Start(b, "taskset", "-c", "0", program, "relay", sdp, "--to", loopback(port+2))
	awaitOutput(b, relay, "sending")
	testkit.AwaitPort(b, port)

	source, err := udp.Listen(netip.MustParseAddrPort(loopback(0)), udp.Options{})
	testkit.Must(b, err)
	defer source.Close()
	batch, to, buffer := source.NewBatch(), netip.MustParseAddrPort(loopback(port)), make([]byte, 0, 1500)
	packet, payload := packet.RTP{PayloadType: 96, SSRC: 2}, append([]byte{0x5c, 0x01}, make([]byte, 1500)...)
	sent, received, began, busy := 0, 0, time.Now(), cpuTime(b, relay)
	for ; time.Since(began) < length; time.Sleep(200 * time.Microsecond) {
		for due := min(int(time.Since(began).Seconds()*float64(rate)), sent+512); sent < due; sent++ {
			packet.Sequence, packet.Timestamp, packet.Payload = uint16(sent), uint32(sent/100*3000), payload[:1188+sent%sizes]
			batch.Add(packet.Append(buffer), to)
		}
		batch.Flush()
		received += drain()
	}
	seconds := time.Since(began).Seconds()
	time.Sleep(50 * time.Millisecond)
	received += drain()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(sent)/seconds, "offered/s")
	b.ReportMetric(float64(received)/seconds, "forwarded/s")
	b.ReportMetric(float64(sent-received), "lost")
	b.ReportMetric(100*(cpuTime(b, relay)-busy).Seconds()/seconds, "%core")
}

// pollingChild returns a function that counts what waits at a port. It never
// sleeps on the socket, since a child on another host costs the relay no wake-up.
func pollingChild(b *testing.B, port int) func() int {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	testkit.Must(b, err)
	b.Cleanup(func() { unix.Close(socket) })
	if unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, udp.BufferBytes) != nil {
		testkit.Must(b, unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUF, udp.BufferBytes))
	}
	testkit.Must(b, unix.Bind(socket, &unix.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}))
	header := make([]byte, packet.RTPHeaderBytes)
	return func() (count int) {
		for ; ; count++ {
			if _, err := unix.Read(socket, header); err != nil {
				return count
			}
		}
	}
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
