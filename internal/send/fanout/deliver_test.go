package fanout

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine/tree"
)

func TestANewChildStartsAtTheLatestKeyframeWithTheReport(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	report := packet.AppendCNAME(packet.SenderReport{SSRC: videoSSRC, NTP: 1 << 40, Timestamp: 5}.Append(nil), videoSSRC, "camera")
	b.RTCP(0, report, b.now)
	sent := b.feed("IPPPIPPPPPPP")
	c := b.listen()
	b.pass(frameTime)
	got := c.take()
	if !slices.Equal(numbers(got...), numbers(sent[4:]...)) {
		t.Fatalf("got %v", numbers(got...))
	}
	first := parse(got[0])
	if offset, _ := first.SendOffset(1); first.Timestamp != parse(sent[4]).Timestamp || offset != 8*3600 {
		t.Errorf("a packet held for 8 frames has the offset %d", offset)
	}
	if !bytes.HasPrefix(c.got[Control][0], report) {
		t.Error("the sender's report did not come first, unchanged")
	}
}

func TestRejoiningCannotDrawTheGOPForEver(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	b.feed("IPPP")
	for range 2 * startBurst {
		b.listen().remove()
	}
	c := b.listen()
	if sent := b.feed("P"); !reflect.DeepEqual(c.take(), sent) {
		t.Error("it did not start live")
	}
}

func TestMPEGTSStartsAtTheTableBeforeARandomAccessPoint(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	b.Describe(media.Description{Tracks: []*media.Track{{Kind: media.Multiplex, Codec: media.MPEGTS, PayloadType: 33}}})
	const table, key, sound = "\x47\x40\x00\x10", "\x47\x41\x00\x30\x01\x40\x00\x00\x01\xe0", "\x47\x41\x01\x30\x01\x40\x00\x00\x01\xc0"
	for i, head := range []string{table, key, table, key, table, sound} {
		packet := packet.RTP{PayloadType: 33, Sequence: uint16(i), Payload: append([]byte(head), make([]byte, 188-len(head))...)}
		b.RTP(0, packet.Append(nil), b.now)
	}
	c := b.listen()
	b.pass(frameTime)
	if got := numbers(c.take()...); !slices.Equal(got, []uint16{2, 3, 4, 5}) {
		t.Errorf("got %v", got)
	}
}

func TestAChildResumesWhereItsLastRelayLeftOff(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	sent := b.feed("IPPPIPPP")
	behind := b.listen(packet.Position{SSRC: videoSSRC, Sequence: numbers(sent[1])[0]})
	ahead := b.listen(packet.Position{SSRC: videoSSRC, Sequence: b.next.Sequence + 3})
	b.pass(frameTime)
	if got := numbers(behind.take()...); !slices.Equal(got, numbers(sent[2:]...)) || len(ahead.take()) > 0 {
		t.Errorf("got %v", got)
	}
}

func TestAChildShiftsOnlyItsOwnScheduleAndWithinBounds(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{MaxShift: 10 * frameTime})
	eager, other := b.listen(), b.listen()
	for i := range 100 {
		b.RTP(0, b.picture('P'), b.now.Add(time.Duration(i)*frameTime))
	}
	lead := func(request packet.Reschedule) int {
		eager.say(request.Append(nil, 7))
		b.pass(10 * frameTime)
		return len(eager.got[Data]) - len(other.got[Data])
	}
	request := packet.Reschedule{Source: videoSSRC, Serial: 1, Shift: 3 * frameTime}
	leads := []int{lead(request), lead(request), lead(packet.Reschedule{Source: videoSSRC, Serial: 2, Shift: time.Minute})}
	if !slices.Equal(leads, []int{3, 3, 10}) || len(other.got[Data]) != 30 {
		t.Errorf("it led by %v frames, and the other got %d", leads, len(other.got[Data]))
	}
	last := parse(eager.got[Data][39])
	if offset, _ := last.SendOffset(1); offset != -10*3600 {
		t.Errorf("the offset is %d", offset)
	}
}

func TestTheFrameIndexGoesOutTwice(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	c := b.listen()
	for number := range uint32(100) {
		b.RTCP(0, packet.AppendFrameIndex(nil, videoSSRC, []packet.Frame{{Number: number, Packets: 1}}), b.now)
		b.feed("P")
	}
	b.pass(time.Second)
	counts := make([]int, 100)
	for _, datagram := range c.got[Control] {
		for m := range packet.Compound(datagram).Messages {
			index, _ := m.FrameIndex()
			for frame := range index.Frames {
				counts[frame.Number]++
			}
		}
	}
	if slices.Min(counts) != 2 || slices.Max(counts) != 2 {
		t.Errorf("entries went out %v times", counts)
	}
}

func TestASlowChildIsThinnedWithoutGaps(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{Thin: true})
	slow, fast := b.listen(), b.listen()
	var all [][]byte
	kinds := func(lossIn256 uint8) (letters string) {
		for range 2 {
			slow.say(packet.AppendReceiverReport(nil, 7, packet.Reception{Source: videoSSRC, FractionLost: lossIn256}))
		}
		b.feed(strings.Repeat("IPBBPBBPBB", 5))
		got := slow.take()
		all = append(all, got...)
		for _, packet := range got {
			letters += map[byte]string{0x65: "I", 0x41: "P", 0x01: "B"}[parse(packet).Payload[0]]
		}
		return letters[:len(letters)/5]
	}
	got := []string{kinds(0), kinds(80), kinds(80), kinds(0), kinds(0), kinds(0), kinds(0)}
	if want := []string{"IPBBPBBPBB", "IPPP", "I", "I", "IPPP", "IPPP", "IPBBPBBPBB"}; !slices.Equal(got, want) || len(fast.take()) != 350 {
		t.Errorf("got %v, want %v", got, want)
	}
	sequences := numbers(all...)
	for i, sequence := range sequences {
		if sequence != sequences[0]+uint16(i) {
			t.Fatalf("a gap before %d", sequence)
		}
	}
	slow.nack(sequences[len(all)-60:]...)
	if !reflect.DeepEqual(slow.take(), all[len(all)-60:]) {
		t.Error("repairs differ from what was sent under those numbers")
	}
}

func TestThinnedNumbersMapBothWaysAcrossWraps(t *testing.T) {
	random, thin := rand.New(rand.NewPCG(1, 2)), &thinning{step: tree.ReferencePictures}
	source := new(track)
	var recent [][2]uint16
	for i := range 200_000 {
		e := entry{sequence: uint16(i), timestamp: uint32(i), role: referencePicture + role(random.IntN(2))}
		if number, passes := thin.number(&e, source); passes {
			recent = append(recent[max(0, len(recent)-50):], [2]uint16{e.sequence, number})
			if pair := recent[random.IntN(len(recent))]; thin.toChild(pair[0]) != pair[1] || thin.toSource(pair[1]) != pair[0] {
				t.Fatalf("at %d, %v maps to %d and back to %d", i, pair, thin.toChild(pair[0]), thin.toSource(pair[1]))
			}
		}
	}
}

func TestNothingAllocates(t *testing.T) {
	for _, phrase := range []string{"", "sixteen characters"} {
		key, err := srtp.ParseKey(phrase)
		testkit.Must(t, err)
		b := newBench(t, Options{Key: key}, StreamOptions{Thin: true, PlainSource: true, Public: true})
		b.uplink = nil
		to := newPeer(t, b.server)
		c, err := b.Attach(Destination{First: to.address()})
		testkit.Must(t, err)
		report, junk := packet.SenderReport{SSRC: videoSSRC}.Append(nil), []byte{0x80, 200, 9, 9, 9}
		hello := (&packet.Subscribe{Child: 1}).Append(nil)
		session, plain, sealed, lost := srtp.New(key), make([]byte, 0, 200), make([]byte, 200), make([]uint16, 2)
		round := func() {
			b.picture('P')
			b.RTP(0, b.picture('I'), b.now)
			b.RTP(0, junk, b.now)
			b.RTCP(0, report, b.now)
			b.RTCP(0, packet.AppendFrameIndex(plain, videoSSRC, []packet.Frame{{Number: b.next.Timestamp / 7200, Packets: 1}}), b.now)
			b.pass(frameTime)
			lost[0], lost[1] = b.next.Sequence-1, b.next.Sequence
			feedback := packet.AppendReceiverReport(plain, 7, packet.Reception{Source: videoSSRC, FractionLost: 99})
			feedback, _ = session.ProtectRTCP(sealed, packet.Echo{Source: videoSSRC}.Append(packet.AppendNACK(feedback, 7, videoSSRC, lost)))
			c.hear(feedback, netip.AddrPort{}, b.now)
			to.say(junk)
			to.say(hello)
		}
		if n := testing.AllocsPerRun(10, func() {
			for range 10 {
				round()
			}
		}); n != 0 && (key.IsZero() || !testkit.PoolsLeak()) || b.server.counters.Resent < 50 {
			t.Errorf("with the key %q: %v allocations, %+v", phrase, n, b.server.counters)
		}
	}
}

// FuzzStream feeds a stream and its child's feedback with the same datagrams.
func FuzzStream(f *testing.F) {
	f.Add(packet.AppendNACK(nil, 7, videoSSRC, []uint16{65531, 65532}), packet.SenderReport{SSRC: videoSSRC}.Append(nil))
	f.Add((&packet.RTP{PayloadType: 96, SSRC: videoSSRC, Payload: slices264['I']}).Append(nil), (&packet.Subscribe{ResumeCount: 2}).Append(nil))
	f.Add(packet.AppendFrameIndex(nil, videoSSRC, []packet.Frame{{Packets: 1}}), packet.DescriptionPart{Length: 2, Text: []byte("v=")}.Append(nil))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		b := newBench(t, Options{}, StreamOptions{Thin: true, MaxShift: time.Second})
		c := b.listen()
		b.feed("IpB")
		for _, datagram := range [][]byte{first, second} {
			b.RTP(0, datagram, b.now)
			b.RTCP(0, datagram, b.now)
			c.say(datagram)
			b.pass(choreInterval)
		}
		if resent := b.server.counters.BytesResent; resent > c.sent/2+64<<10 {
			t.Errorf("resent %d bytes", resent)
		}
	})
}
