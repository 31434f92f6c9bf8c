package pcap

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

const alice, bob = "192.0.2.1:4000", "192.0.2.2:6000"

var quiet = slog.New(slog.DiscardHandler)

func expect(t *testing.T, deliveries []testkit.Delivery, want string) {
	t.Helper()
	if got := summary(deliveries); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryFileAndLinkTypeWithFragments(t *testing.T) {
	macs := strings.Repeat("m", 12)
	for _, family := range [][3]string{{alice, bob, "\x08\x00"}, {"[2001:db8::1]:4000", "[2001:db8::2]:6000", "\x86\xdd"}} {
		var c trace
		c.talk(5, &talker{from: family[0], to: family[1], bytes: 3000})
		var zipped bytes.Buffer
		zipper := gzip.NewWriter(&zipped)
		_, _ = zipper.Write(c.pcapng())
		testkit.Must(t, zipper.Close())
		for name, file := range map[string][]byte{
			"raw": c.raw(), "pcapng": c.pcapng(), "gzip": zipped.Bytes(),
			"Ethernet": c.pcap(layers.LinkTypeEthernet, macs+family[2]),
			"two tags": c.pcap(layers.LinkTypeEthernet, macs+"\x88\xa8vv\x81\x00vv"+family[2]),
			"PPPoE":    c.pcap(layers.LinkTypeEthernet, macs+"\x88\x64pppoe..."),
			"MPLS":     c.pcap(layers.LinkTypeEthernet, macs+"\x88\x47ll\x00tll\x01t"),
			"SLL":      c.pcap(layers.LinkTypeLinuxSLL, macs+".."+family[2]),
			"SLL2":     c.pcap(layers.LinkTypeLinuxSLL2, family[2]+macs+"......"),
			"null":     c.pcap(layers.LinkTypeNull, "\x02\x00\x00\x00"),
		} {
			seen, _ := replayed(t, file, "", "")
			if !Is(file[:min(len(file), 1024)]) || len(seen.RTP) != 5 || !bytes.Equal(seen.RTP[0].Data, (&talker{bytes: 3000}).next()) {
				t.Errorf("%s from %s: got %s", name, family[0], summary(seen.RTP))
			}
		}
	}
}

func TestRecordedTimingSurvivesIdleStartsAndClockSteps(t *testing.T) {
	var c trace
	c.udp(alice, bob, []byte("long before"))
	s := &talker{from: alice, to: bob}
	for _, step := range []time.Duration{time.Minute, 0, 1e5 * time.Hour, -time.Hour} {
		c.now += step
		c.talk(3, s)
	}
	source, err := Open(save(t, c.raw()), nil, "", quiet)
	testkit.Must(t, err)
	var sink testkit.Sink
	ctx, stop := context.WithTimeout(t.Context(), testkit.Patience/2)
	defer stop()
	testkit.Must(t, source.Run(ctx, &sink))
	var got []int64
	for _, d := range sink.Seen().RTP {
		if got = append(got, d.Arrived.Sub(sink.Seen().RTP[0].Arrived).Milliseconds()); d.Arrived > monotime.Now() {
			t.Error("a packet came before its time")
		}
	}
	if want := []int64{0, 20, 40, 60, 80, 100, 100, 120, 140, 140, 160, 180}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestCallsInTurnEachGetTheirOwnSDP(t *testing.T) {
	var c trace
	for call, rate := range []int{8000, 16000, 44100} {
		c.udp("192.0.2.2:5060", "192.0.2.1:5060", fmt.Appendf(nil, "INVITE x SIP/2.0\r\n\r\nv=0\r\nc=IN IP4 192.0.2.2\r\nm=audio 6000 RTP/AVP 99\r\na=rtpmap:99 L16/%d\r\n", rate))
		c.talk(10, &talker{from: alice, to: bob, payloadType: 99, ssrc: uint32(call), rate: 8000})
	}
	seen, _ := replayed(t, c.raw(), "", "")
	expect(t, seen.RTP, "0:l16/8000*10 0:l16/16000*10 0:l16/44100*10 ")
	if first := seen.Descriptions[0]; first.MostRate != 44100 || first.MostChannels != 1 {
		t.Errorf("the first description foresees %d Hz and %d channels", first.MostRate, first.MostChannels)
	}
}

func TestOnlyACaptureWithNoUsefulTimingIsRetimed(t *testing.T) {
	const packets, whole = 201, 4 * time.Second
	for _, c := range []struct {
		name        string
		rate        int
		speed, want time.Duration
	}{{"unpaced", 8000, 100, whole}, {"no times", 8000, time.Hour, whole}, {"clock ten times fast", 80000, 1, whole}, {"a little fast", 8000, 2, whole / 2}} {
		var made trace
		made.talk(packets, &talker{from: alice, to: bob, rate: c.rate})
		for i := range made.times {
			made.times[i] /= c.speed
		}
		seen, _ := replayed(t, made.raw(), "", "")
		if took := seen.RTP[packets-1].Arrived.Sub(seen.RTP[0].Arrived); (took - c.want).Abs() > time.Millisecond {
			t.Errorf("%s: replayed in %v", c.name, took)
		}
	}
}

func TestEitherSideOfACallAndAChangeOfCodec(t *testing.T) {
	var c trace
	there, back := &talker{from: alice, to: bob, bytes: 160}, &talker{from: bob, to: alice, payloadType: 8}
	for _, there.payloadType = range []uint8{0, 9, 0} {
		c.talk(30, there, back)
	}
	seen, _ := replayed(t, c.raw(), "", "1")
	expect(t, seen.RTP, "0:pcmu/8000*60 0:g722/8000*30 ")
	seen, _ = replayed(t, c.raw(), "", "2")
	expect(t, seen.RTP, "0:pcma/8000*90 ")
}

func TestAGivenSDPMatchesByPayloadTypeThenByClock(t *testing.T) {
	var c trace
	c.udp("192.0.2.1:4001", "192.0.2.2:7001", packet.SenderReport{SSRC: 1}.Append(nil))
	c.talk(20,
		&talker{from: alice, to: "192.0.2.2:7000", payloadType: 96, ssrc: 1, rate: 90000},
		&talker{from: alice, to: bob, payloadType: 96, ssrc: 2, rate: 48000},
		&talker{from: alice, to: bob, payloadType: 0, ssrc: 3})
	seen, _ := replayed(t, c.raw(), "m=audio 2 RTP/AVP 96\na=rtpmap:96 L16/48000\nm=video 4 RTP/AVP 96\na=rtpmap:96 H264/90000", "")
	expect(t, seen.RTP, "1:h264/90000*20 0:l16/48000*40 ") // the receiver counts the third as foreign
	expect(t, seen.RTCP, "1:h264/90000*1 ")
	if skipped := seen.Latest().Tracks[2].Skipped; !strings.Contains(skipped, "not in the SDP") {
		t.Errorf("the third stream: %q", skipped)
	}
}

func TestBareTSBesideFECAndOtherTraffic(t *testing.T) {
	var c trace
	fec := &talker{from: alice, to: "192.0.2.2:6002", payloadType: 96}
	for i := range 3000 {
		c.udp(fmt.Sprint("192.0.2.9:", 1+i), "192.0.2.2:53", fmt.Appendf(nil, "\x80%c looks like RTP", i%64))
		if i%100 == 0 {
			c.talk(1, fec)
			c.udp(alice, bob, append([]byte{0x47}, make([]byte, 187)...))
		}
	}
	seen, _ := replayed(t, c.raw(), "", "")
	expect(t, seen.RTP, "0:mpegts/90000*30 ")
	if tracks := seen.Latest().Tracks; len(tracks) != 2 || !strings.Contains(tracks[1].Skipped, "FEC") {
		t.Errorf("got %d tracks", len(tracks))
	}
}

func interleaved() *trace {
	const description = "v=0\r\nm=audio 0 RTP/AVP 97\r\na=rtpmap:97 L16/16000\r\n"
	stream, s := fmt.Appendf(nil, "RTSP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s", len(description), description), &talker{payloadType: 97, bytes: 88}
	for range 10 {
		stream = append(append(stream, "$\x00\x00\x64"...), s.next()...)
	}
	stream = packet.SenderReport{}.Append(append(stream, "$\x01\x00\x1c"...))
	c := new(trace)
	for at := 0; at < len(stream); at += 50 {
		for range 1 + map[int]int{200: +1, 500: -1}[at] { // one is repeated, and one lost
			segment := serialise(&layers.TCP{SrcPort: 554, DstPort: 50000, Seq: uint32(at - 300)}, gopacket.Payload(stream[at:min(at+50, len(stream))]))
			c.ip(netip.MustParseAddrPort(alice).Addr(), netip.MustParseAddrPort(bob).Addr(), layers.IPProtocolTCP, segment)
		}
	}
	return c
}

func TestRTSPOverTCP(t *testing.T) {
	seen, _ := replayed(t, interleaved().raw(), "", "")
	expect(t, seen.RTP, "0:l16/16000*8 ")
	expect(t, seen.RTCP, "0:l16/16000*1 ")
}

func TestADamagedFilePlaysAsFarAsItGoes(t *testing.T) {
	var c trace
	c.talk(10, &talker{from: alice, to: bob})
	const record = 16 + 28 + 19
	raw, ng := c.raw(), c.pcapng()
	garbled := slices.Concat(raw[:len(raw)-record], bytes.Repeat([]byte{0xee}, record))
	for i, file := range [][]byte{raw[:len(raw)-1], raw[:len(raw)-record+16], raw[:len(raw)-record+3], ng[:len(ng)-9], garbled} {
		seen, log := replayed(t, file, "", "")
		if len(seen.RTP) != 9 || strings.Count(log, "\n") != 1 || !strings.Contains(log, "after packet 9") {
			t.Errorf("file %d gave %d packets and %q", i, len(seen.RTP), log)
		}
	}
}

func TestAFileWithNothingToPlaySaysWhy(t *testing.T) {
	var unknown, snapped trace
	unknown.talk(10, &talker{from: alice, to: bob, payloadType: 99})
	snapped.talk(10, &talker{from: alice, to: bob})
	for i := range snapped.packets {
		snapped.packets[i] = snapped.packets[i][:42]
	}
	for want, file := range map[string][]byte{
		"--sdp FILE": unknown.raw(), "cut short as they": snapped.raw(), "holds no RTP": new(trace).raw(), "link type 127": unknown.pcap(127, ""),
	} {
		if _, err := Open(save(t, file), nil, "", quiet); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReplayAllocatesNothingForAPacket(t *testing.T) {
	allocations := func(packets int) float64 {
		var c trace
		c.talk(packets, &talker{from: alice, to: bob, bytes: 2000})
		source, err := Open(save(t, c.pcapng()), nil, "", quiet)
		testkit.Must(t, err)
		return testing.AllocsPerRun(3, func() { testkit.Must(t, source.Unpaced().Run(t.Context(), new(testkit.Counter))) })
	}
	if few, many := allocations(10), allocations(1010); many > few+2 {
		t.Errorf("%v allocations for 10 packets and %v for 1,010", few, many)
	}
}

func FuzzCapture(f *testing.F) {
	var c trace
	c.udp(alice, bob, []byte("v=0\nm=audio 6000 RTP/AVP 0 8"))
	c.talk(4, &talker{from: alice, to: bob}, &talker{from: "[::1]:2", to: "[::1]:4", payloadType: 96})
	f.Add(c.pcap(layers.LinkTypeEthernet, "mmmmmmmmmmmm\x08\x00"))
	f.Add(c.pcapng())
	f.Add(interleaved().raw())
	f.Fuzz(func(t *testing.T, file []byte) {
		source := new(Source).Unpaced()
		if _ = source.survey(bytes.NewReader(file), nil); len(source.timelines) > 0 {
			// The sink checks each track's index.
			_, _ = walk(bytes.NewReader(file), source.newReplay(t.Context(), new(testkit.Sink)).visit)
		}
	})
}
