package repair_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

const ffmpegPictures = "-v error -re -f lavfi -i testsrc2=s=160x96:r=25,noise=alls=30:allf=t -c:v libx264 -preset ultrafast -tune zerolatency -g 10 -b:v 600k -pix_fmt yuv420p"

func startFFmpeg(t *testing.T, format string, args ...any) {
	testkit.Start(t, "ffmpeg", strings.Fields(ffmpegPictures+" "+fmt.Sprintf(format, args...))...)
}

// forward passes datagrams from one loopback port to another, unless drop says otherwise.
func forward(t testing.TB, from, to int, drop func(datagram []byte) bool) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: from})
	testkit.Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	go func() {
		for buffer := make([]byte, 2000); ; {
			n, err := conn.Read(buffer)
			if err != nil {
				return
			}
			if drop == nil || !drop(buffer[:n]) {
				_, _ = conn.WriteToUDP(buffer[:n], &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: to})
			}
		}
	}()
}

// forwardWithFEC forwards a stream and both its FEC ports, and asks lose of each media packet.
func forwardWithFEC(t testing.TB, from, to int, lose func(datagram []byte) bool) {
	forward(t, from+2, to+2, nil)
	forward(t, from+4, to+4, nil)
	// The player's reports come to the media's port, and are not to go back to it.
	forward(t, from, to, func(datagram []byte) bool { return packet.IsRTCP(datagram) || lose(datagram) })
}

// fecLink forwards media and FEC, and on demand loses two packets in a row of each 31.
type fecLink struct {
	mu    sync.Mutex
	count int
	armed bool
	lost  [][]byte
}

func newFECLink(t *testing.T, from, to int) *fecLink {
	l := new(fecLink)
	forwardWithFEC(t, from, to, func(datagram []byte) bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.armed {
			l.count++
		}
		loses := l.count > 30 && l.count%31 < 2 && len(l.lost) < 6
		if loses {
			l.lost = append(l.lost, bytes.Clone(datagram))
		}
		return loses
	})
	return l
}

// lose returns the six packets that it has lost.
func (l *fecLink) lose(t *testing.T) (lost [][]byte) {
	testkit.Eventually(t, "the losses", func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		lost, l.armed = l.lost, true
		return len(lost) == 6
	})
	return lost
}

func TestFFmpegFECRepairs(t *testing.T) {
	t.Parallel()
	first := testkit.Ports(t, 12)
	h := &hop{t: t, dir: t.TempDir(), entry: first, exit: first + 6}
	h.play(testkit.Playoutd(t), fmt.Sprint("rtp://@127.0.0.1:", h.exit))
	link := newFECLink(t, h.entry, h.exit)
	startFFmpeg(t, "-f rtp_mpegts -fec prompeg=l=4:d=4 rtp://127.0.0.1:%d", h.entry)
	h.awaitPictures(5)
	link.lose(t)
	h.awaitPictures(30)
	if n := h.stop().Video.Network; n.Redundancy.FEC.Recovered < 6 || n.Redundancy.DelayMS == 0 || n.Lost > n.Late {
		t.Errorf("%+v", n)
	}
}

func TestGStreamerRepairsOurFEC(t *testing.T) {
	t.Parallel()
	entry, out := testkit.Ports(t, 12), filepath.Join(t.TempDir(), "packets")
	link := newFECLink(t, entry, entry+6)
	launch(t, `rtpst2022-1-fecdec name=d size-time=20000000000 ! filesink buffer-mode=unbuffered async=false location=%s
		udpsrc address=127.0.0.1 port=%d caps=application/x-rtp ! d.sink
		udpsrc address=127.0.0.1 port=%d caps=application/x-rtp ! d.fec_0
		udpsrc address=127.0.0.1 port=%d caps=application/x-rtp ! d.fec_1`, out, entry+6, entry+8, entry+10)
	for _, port := range []int{entry + 6, entry + 8, entry + 10} {
		testkit.AwaitPort(t, port)
	}
	clip := testkit.MakeClip(t, "clip.mkv", "-f lavfi -i testsrc2=s=160x96:r=25:d=1,noise=alls=30:allf=t -c:v libx264 -preset ultrafast -b:v 900k")
	testkit.Start(t, testkit.Playoutd(t), "serve", clip, "--loop", "--fec", "4x4", "--to", fmt.Sprint("127.0.0.1:", entry))
	for _, datagram := range link.lose(t) {
		testkit.Eventually(t, "GStreamer to rebuild a packet", func() bool {
			written, _ := os.ReadFile(out)
			return bytes.Contains(written, datagram[:8]) && bytes.Contains(written, datagram[12:])
		})
	}
}

func TestFFmpegSRTPPlaysByItsSDPAndIsNamedWithout(t *testing.T) {
	t.Parallel()
	const key = "a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tr"
	h := &hop{t: t, dir: t.TempDir(), exit: testkit.Ports(t, 2)}
	startFFmpeg(t, "-sdp_file %s -f rtp -srtp_out_suite AES_CM_128_HMAC_SHA1_80 -srtp_out_params %s srtp://127.0.0.1:%d", h.path("keyed.sdp"), key, h.exit)
	testkit.AwaitFile(t, h.path("keyed.sdp"), 100)
	h.play(testkit.Playoutd(t), h.path("keyed.sdp"), "--record", h.path("record.pcap"))
	h.awaitPictures(5)
	report := h.stop()
	recording, err := os.ReadFile(h.path("record.pcap"))
	testkit.Must(t, err)
	if shown := fmt.Sprint(report, h.player.Output(), string(recording), testkit.Run(t, testkit.Playoutd(t), "probe", h.path("keyed.sdp"))); strings.Contains(shown, key) {
		t.Error("the key is shown")
	}

	sdp, err := os.ReadFile(h.path("keyed.sdp"))
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(h.path("bare.sdp"), bytes.Replace(sdp, []byte("a=crypto"), []byte("a=x"), 1), 0o600))
	h.play(testkit.Playoutd(t), h.path("bare.sdp"))
	testkit.Eventually(t, "SRTP to be named", func() bool { return strings.Contains(h.player.Output(), "encrypted with SRTP") })
}
