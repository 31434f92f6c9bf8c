package demux

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/syncengine"
)

var sender = netip.MustParseAddrPort("192.0.2.1:4000")

// bench drives a router in virtual time, 20 ms a packet.
type bench struct {
	*Router
	now       syncengine.Time
	sequences map[uint32]uint16
}

func newBench(t testing.TB, sink media.Sink, description string) *bench {
	b := &bench{now: 1e9, sequences: map[uint32]uint16{}}
	if description == "" {
		b.Router = Discover(sink, media.Track{}, nil)
		return b
	}
	session, err := sdp.Parse(description)
	testkit.Must(t, err)
	var lines []Line
	for _, m := range session.Media {
		lines = append(lines, Line{Formats: m.Formats, RTCP: 1})
	}
	b.Router = New(sink, lines, media.Description{})
	return b
}

func (b *bench) send(count int, ssrc uint32, payloadType uint8) {
	for range count {
		b.sequences[ssrc]++
		b.now = b.now.Add(20 * time.Millisecond)
		packet := packet.RTP{PayloadType: payloadType, SSRC: ssrc, Sequence: b.sequences[ssrc], Payload: []byte{0xff}}
		b.Deliver(0, packet.Append(nil), sender, b.now)
	}
}

// codecs gives the codec of each delivery, with repeats counted.
func codecs(deliveries []testkit.Delivery) (text string) {
	count := 0
	for i, d := range deliveries {
		if count++; i+1 == len(deliveries) || deliveries[i+1].Track.Codec != d.Track.Codec {
			text, count = text+fmt.Sprint(count, " ", d.Track.Codec, ";"), 0
		}
	}
	return text
}

func TestThePayloadTypeThatArrivesPlays(t *testing.T) {
	var sink testkit.Sink
	b := newBench(t, &sink, "m=audio 2 RTP/AVP 0 8 9")
	b.send(10, 1, 8)
	b.send(3, 2, 9) // a second sender takes nothing from a live one: these are counted as foreign
	b.send(10, 1, 8)
	b.now = b.now.Add(time.Second)
	b.send(5, 3, 0)
	if got := codecs(sink.Seen().RTP); got != "23 pcma;5 pcmu;" {
		t.Errorf("got %s", got)
	}
}

func TestTracksShareAPort(t *testing.T) {
	var sink testkit.Sink
	b := newBench(t, &sink, "m=audio 2 RTP/AVP 0\nm=video 2 RTP/AVP 26 97\na=rtpmap:97 rtx/90000\na=fmtp:97 apt=26")
	b.send(2, 1, 26)
	b.send(1, 5, 97)
	b.send(2, 2, 0)
	for _, ssrc := range []uint32{2, 1, 9} {
		b.Deliver(1, packet.SenderReport{SSRC: ssrc}.Append(nil), sender, b.now)
	}
	seen := sink.Seen()
	if rtp, rtcp := codecs(seen.RTP), codecs(seen.RTCP); rtp != "3 mjpeg;2 pcmu;" || rtcp != "1 pcmu;1 mjpeg;1 pcmu;1 mjpeg;" {
		t.Errorf("RTP went to %s and RTCP to %s", rtp, rtcp)
	}
}

func TestDiscoveryLosesNoPacketAndFollowsAChange(t *testing.T) {
	var sink testkit.Sink
	b := newBench(t, &sink, "")
	b.send(10, 1, 0)
	b.send(10, 2, 26)
	b.now = b.now.Add(time.Second)
	b.send(10, 3, 8)
	seen := sink.Seen()
	// Each newcomer's first packet is also counted by the first track, as foreign.
	if got := codecs(seen.RTP); got != "11 pcmu;10 mjpeg;1 pcmu;10 pcma;" || len(seen.Latest().Tracks) != 2 {
		t.Errorf("got %s, and %d tracks", got, len(seen.Latest().Tracks))
	}
}

func TestAHurriedRouterPutsOffDiscoveryAndLosesNoPacket(t *testing.T) {
	var sink testkit.Sink
	b := newBench(t, &sink, "")
	b.Hurried = true
	if b.send(10, 1, 0); len(sink.Seen().RTP) > 0 || !b.Discovering(b.now) {
		t.Fatal("it set up a track in a hurry")
	}
	b.Hurried = false
	if b.send(1, 1, 0); codecs(sink.Seen().RTP) != "11 pcmu;" || b.Discovering(b.now) {
		t.Fatalf("got %s", codecs(sink.Seen().RTP))
	}
	if b.send(1, 2, 26); !b.Discovering(b.now) || b.Discovering(b.now.Add(probationTimeout)) {
		t.Error("a packet of an unknown SSRC should count only until its probation times out")
	}
}

func TestAnUnknownFormatAsksForAnSDP(t *testing.T) {
	var sink testkit.Sink
	b := newBench(t, &sink, "")
	b.send(500, 1, 99)
	if seen := sink.Seen(); len(seen.Troubles) != 1 || !strings.Contains(seen.Trouble.Error(), "--sdp") {
		t.Errorf("got %v", seen.Troubles)
	}
	if b.send(5, 2, 0); sink.Seen().Trouble != nil {
		t.Error("the trouble outlasted a good stream")
	}
}

func TestJunkStartsNoTrackAndAllocatesNothing(t *testing.T) {
	for _, description := range []string{"", "m=audio 2 RTP/AVP 0 8 33"} {
		var sink testkit.Counter
		b := newBench(t, &sink, description)
		before, random, junk := sink.Description.Load(), rand.NewChaCha8([32]byte{}), make([]byte, 200)
		allocations := allocs.Count(func() {
			for i := range 20000 {
				_, _ = random.Read(junk)
				junk[0] = 0x80 | junk[0]&0x30
				b.Deliver(0, junk[:i%len(junk)], sender, b.now.Add(time.Duration(i)))
			}
		})
		if allocations != 0 || sink.Description.Load() != before {
			t.Errorf("%q: %v allocations, and tracks %v", description, allocations, sink.Description.Load())
		}
	}
}

func transportStream(packets int) (stream []byte) {
	for i := range packets {
		stream = append(append(stream, tsSync), bytes.Repeat([]byte{0x80 | byte(i)}, tsPacketBytes-1)...)
	}
	return stream
}

func TestBareTSIsCutIntoWholePackets(t *testing.T) {
	var sink testkit.Sink
	b, stream := newBench(t, &sink, ""), transportStream(100)
	for rest := stream; len(rest) > 0; rest = rest[min(1472, len(rest)):] {
		b.Deliver(0, rest[:min(1472, len(rest))], sender, b.now)
	}
	var got []byte
	for i, d := range sink.Seen().RTP {
		p := Sample(d.Data, 0)
		if got = append(got, p.Payload...); d.Track.Codec != media.MPEGTS || len(p.Payload)%tsPacketBytes != 0 || int(p.Sequence) != i {
			t.Errorf("packet %d is number %d, of %d bytes of %s", i, p.Sequence, len(p.Payload), d.Track.Codec)
		}
	}
	if !bytes.Equal(got, stream) {
		t.Errorf("got %d bytes for %d", len(got), len(stream))
	}
}

func TestBareTSRecoversFromLossAndNeverMixesSenders(t *testing.T) {
	var bare BareTS
	stream := transportStream(30)
	bare.Wrap(stream[:1472], sender, 1)
	if _, taken := bare.Wrap(stream[:1316], netip.MustParseAddrPort("192.0.2.2:4000"), 2); taken {
		t.Error("a second sender was mixed in")
	}
	parsed, _ := bare.Wrap(stream[2*1472:3*1472], sender, 3)
	if want := stream[16*tsPacketBytes : 23*tsPacketBytes]; !bytes.Equal(parsed[packet.RTPHeaderBytes:], want) {
		t.Errorf("after a loss, got %d bytes", len(parsed))
	}
}

func FuzzDeliver(f *testing.F) {
	pcm := func(sequence uint16) []byte { return (&packet.RTP{Sequence: sequence, Payload: []byte{1}}).Append(nil) }
	f.Add(bytes.Join([][]byte{pcm(1), pcm(2), pcm(3), transportStream(2)[:300], {1}}, []byte("||")))
	var fresh []Router // their buffers are too large to make for each input
	for _, description := range []string{"", "m=video 2 RTP/AVP 33 0", "m=video 2 RTP/AVP 0\na=rtpmap:0 H264"} {
		fresh = append(fresh, *newBench(f, new(testkit.Sink), description).Router)
	}
	f.Fuzz(func(_ *testing.T, data []byte) {
		for _, r := range fresh {
			r.sink, r.lines = new(testkit.Sink), slices.Clone(r.lines) // which checks each track's index
			if r.describe(); r.discovery != nil {
				r.discovery = new(discovery)
			}
			for i := range r.probations.streams {
				r.probations.streams[i].reset()
			}
			for i, datagram := range bytes.Split(data, []byte("||")) {
				r.Deliver(0, datagram, sender, syncengine.Time(1e9).Add(time.Duration(i)*100*time.Millisecond))
			}
		}
	})
}
