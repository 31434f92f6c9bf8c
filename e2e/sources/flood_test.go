package sources

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// flood sends 100,000 junk packets a second to a port of loopback and the next: noise,
// RTP of the stream's own payload type, and RTCP. It returns the rate that it reached.
func flood(t testing.TB, port, packets int) (perSecond float64) {
	t.Helper()
	loopback := netip.MustParseAddr("127.0.0.1")
	socket, err := udp.Listen(netip.AddrPortFrom(loopback, 0), udp.Options{})
	testkit.Must(t, err)
	defer socket.Close()
	noise, began := make([]byte, 1<<20), time.Now()
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for i := range packets {
		if i%100 == 0 {
			time.Sleep(time.Until(began.Add(time.Duration(i) * 10 * time.Microsecond)))
		}
		junk, to := noise[i*31%(len(noise)-1400):][:2+i%1398], port
		switch i % 4 {
		case 1, 2:
			junk[0], junk[1] = 0x80, 97
		case 3:
			junk[0], junk[1], to = 0x80, 200, port+1
		}
		socket.Send(junk, netip.AddrPortFrom(loopback, uint16(to)))
	}
	return float64(packets) / time.Since(began).Seconds()
}

// anonymousKiB is the memory that a process has made, as against mapped from files.
func anonymousKiB(t testing.TB, p *player) int {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	testkit.Must(t, err)
	kib, err := strconv.Atoi(string(regexp.MustCompile(`RssAnon:\s*(\d+)`).FindSubmatch(status)[1]))
	testkit.Must(t, err)
	return kib
}

// playThroughFlood floods in three equal rounds, and notes the player's memory
// after each. It checks that the sender, and then a new one, play afterwards.
func playThroughFlood(t testing.TB, packets int) (p *player, kib [3]int, perSecond float64) {
	const output = "-c:a pcm_s16be -f rtp rtp://127.0.0.1:%d"
	port := testkit.Ports(t, 2)
	p = play(t, nil, write(t, "a.sdp", "c=IN IP4 127.0.0.1\nm=audio %d RTP/AVP 97\na=rtpmap:97 L16/48000/1\n", port))
	sender := sendTone(t, nil, 440, output, port)
	p.hears(440)
	for round := range kib {
		perSecond += flood(t, port, packets/len(kib)) / float64(len(kib))
		kib[round] = anonymousKiB(t, p)
	}
	p.hears(440)
	sender.Kill()
	sendTone(t, nil, 880, output, port)
	p.hears(880)
	return p, kib, perSecond
}

func TestAFloodOfJunkLeavesMemoryFlatAndPlaybackResumes(t *testing.T) {
	t.Parallel()
	p, kib, _ := playThroughFlood(t, 90_000)
	if network := p.finish().Audio.Network; kib[2]-kib[0] > 4<<10 || network.Malformed == 0 || network.Foreign == 0 {
		t.Errorf("memory went %v KiB, with %+v", kib, network)
	}
}

// BenchmarkFlood floods a player for 30 s.
func BenchmarkFlood(b *testing.B) {
	for b.Loop() {
		p, kib, perSecond := playThroughFlood(b, 3_000_000)
		b.ReportMetric(perSecond, "junk/s")
		b.ReportMetric(0, "ns/op")
		for round, size := range kib {
			b.ReportMetric(float64(size), fmt.Sprintf("KiB-after-%dM", round+1))
		}
		r := p.finish()
		b.ReportMetric(float64(r.Sync.KernelDrops), "kernel-drops")
		b.ReportMetric(float64(r.Audio.Network.Lost), "packets-lost")
	}
}
