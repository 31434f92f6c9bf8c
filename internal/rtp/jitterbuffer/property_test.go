package jitterbuffer

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// wantOrderly checks what holds whatever arrives: each delivery follows from the
// one before, and nothing stays behind in the store.
func (b *bench) wantOrderly(fatalf func(string, ...any), exact bool) {
	b.Flush()
	for i := 1; i < len(b.got); i++ {
		before, d := b.got[i-1], b.got[i]
		follows := d.Sequence == before.Sequence+uint16(d.Lost)+1 || !exact
		if !d.Restart && (d.SSRC != before.SSRC || !follows) {
			fatalf("%+v after %+v", d.Packet, before.Packet)
		}
	}
	if b.validator.dropJump(); b.buffer.store.used != 0 {
		fatalf("%d chunks are still in use", b.buffer.store.used)
	}
}

func TestAnyPathDeliversInOrderWhatArrivesInTime(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		track, build, per, interval := soundTrack(), soundPacket, 1, 5*ms
		if rapid.Bool().Draw(r, "video") {
			track, build, per, interval = videoTrack(), picturePacket, 3, 40*ms
		}
		link := netem.Config{
			Loss: rapid.SampledFrom([]float64{0, 0.05, 0.4}).Draw(r, "loss"), Burst: 2,
			Jitter: time.Duration(rapid.IntRange(0, 50).Draw(r, "jitter")) * ms, Reorder: rapid.Bool().Draw(r, "reorder"),
		}
		b := newBench(t, track, repair.Policy(rapid.IntRange(0, 4).Draw(r, "policy")))
		pipe, copies := netem.NewPipe(link, rapid.Uint64().Draw(r, "seed")), rapid.IntRange(1, 2).Draw(r, "copies")
		b.send(build(0))
		for n := 1; n < 150; n++ {
			for range copies {
				p := build(n)
				p.PayloadType, p.Payload = 96, append(p.Payload, byte(n))
				pipe.Send(origin.Add(time.Duration(n/per)*interval), p.Append(nil), 0)
			}
		}
		for d, ok := pipe.Receive(origin.Add(time.Hour)); ok; d, ok = pipe.Receive(origin.Add(time.Hour)) {
			b.waitUntil(d.Arrives)
			b.RTP(d.Data, b.now)
		}
		b.wantOrderly(r.Fatalf, true)
		for _, d := range b.got[1:] {
			if d.Restart || !bytes.Equal(d.Payload, append(build(int(d.Sequence)).Payload, byte(d.Sequence))) {
				r.Fatalf("%+v", d.Packet)
			}
		}
		if link.Loss == 0 && len(b.got) != 150 {
			r.Fatalf("%d packets delivered: %+v", len(b.got), b.Stats())
		}
	})
}

// FuzzPackets reads six bytes a step: what to do, and the differences from the
// packet before. That reaches deeper than raw datagrams would.
func FuzzPackets(f *testing.F) {
	random := rand.NewChaCha8([32]byte{})
	for mask := range 16 {
		script := make([]byte, 1200)
		_, _ = random.Read(script)
		for i := 0; i < len(script); i += 6 {
			script[i+1] &= byte(mask * 17)
		}
		f.Add(byte(mask), script)
	}
	f.Fuzz(func(t *testing.T, setup byte, script []byte) {
		track := soundTrack()
		if setup&1 != 0 {
			track = videoTrack()
		}
		if track.RTXPayloadType = 97; setup&2 != 0 {
			track.Attributes = map[string]string{RISTAttribute: ""}
		}
		b := newBench(t, track, repair.Policy(setup>>2%5))
		p := packet.RTP{PayloadType: 96, SSRC: mainSSRC}
		for ; len(script) >= 6; script = script[6:] {
			action, wild := script[0], script[1]
			p.Sequence += uint16(int8(script[2])%5 + 1)
			p.Timestamp += uint32(script[3] % 3 * 225)
			if wild > 0xF0 {
				p.Sequence += binary.BigEndian.Uint16(script[2:]) >> (wild & 15)
			} else if wild > 0xE8 {
				p.SSRC, p.Timestamp = mainSSRC+uint32(wild&3), p.Timestamp+uint32(wild&4)<<28
			}
			p.Marker, p.Payload = action&8 != 0, append([]byte{script[4], script[5]}, make([]byte, 35*int(script[5]))...)
			switch action & 7 {
			case 0:
				b.wait(time.Duration(script[4]) * time.Duration(1+wild&7) * ms)
			case 1:
				frame := packet.Frame{Timestamp: p.Timestamp, FirstSequence: p.Sequence, Packets: uint16(script[4]), Type: repair.FrameType(script[5] & 3)}
				b.RTCP(packet.AppendFrameIndex(packet.SenderState{Source: p.SSRC}.Append(packet.SenderReport{SSRC: p.SSRC}.Append(nil)), p.SSRC, []packet.Frame{frame}), b.now)
			case 2:
				resend := p
				resend.Sequence -= uint16(script[3] & 15)
				b.RTP(resend.AppendRTX(nil, 97, 5, 0), b.now)
			case 3:
				other := p
				other.PayloadType = 101
				b.send(other)
				b.RTCP(script, b.now)
			default:
				b.send(p)
			}
		}
		b.wantOrderly(t.Fatalf, false)
	})
}

// counter is an Output that allocates nothing.
type counter struct {
	now     syncengine.Time
	packets int
}

func (c *counter) Packet(*media.Packet)                       { c.packets++ }
func (*counter) Late(uint32, syncengine.Time)                 {}
func (*counter) SenderReport(uint64, uint32, syncengine.Time) {}
func (*counter) Buffer() (level, target time.Duration)        { return ms, ms }
func (*counter) Deadline(timestamp uint32) (syncengine.Time, bool) {
	return sentAt(timestamp).Add(100 * ms), true
}

func TestNothingAllocates(t *testing.T) {
	for _, track := range []*media.Track{soundTrack(), videoTrack()} {
		var packets []packet.RTP
		for n := range 300 {
			packets = append(packets, picturePacket(n))
		}
		out, buffer, random := &counter{}, make([]byte, 0, 1500), rand.New(rand.NewPCG(1, 1))
		s, n := New(Config{Track: track, Send: func([]byte) {}, Output: out, Capacity: 1}), 0
		allocations := allocs.Count(func() {
			for range 3000 {
				p := packets[n%300]
				p.PayloadType, p.Sequence, p.SSRC = 96, uint16(n), uint32(n/1000)
				p.Timestamp += uint32(n / 300 * 100 * frameTicks)
				out.now, n = sentAt(uint32(n/3*frameTicks)), n+1
				switch random.IntN(20) {
				case 0:
				case 1:
					p.SSRC = random.Uint32()
					s.RTP(p.Append(buffer)[:random.IntN(30)], out.now)
				case 2:
					state := packet.SenderState{Source: p.SSRC, Level: 3, Reschedulable: true}.Append(packet.SenderReport{SSRC: p.SSRC}.Append(buffer))
					s.RTCP(packet.AppendFrameIndex(state, p.SSRC, []packet.Frame{{FirstSequence: p.Sequence + 9, Packets: 3}}), out.now)
					s.RequestKeyframe(out.now)
					s.Reschedule(ms, out.now)
				case 3:
					p.Sequence -= uint16(random.IntN(9))
					fallthrough
				default:
					s.RTP(p.Append(buffer), out.now)
				}
				s.Tick(out.now)
			}
		})
		if stats := s.Stats(); allocations != 0 || stats.Repaired == 0 || stats.Lost == 0 || stats.Restarts == 0 {
			t.Errorf("%s: %v allocations with %+v", track.Kind, allocations, stats)
		}
	}
}

func TestHoldsTwoSecondsOfTheFastestStreams(t *testing.T) {
	for _, c := range []struct {
		track        *media.Track
		count, bytes int
	}{{soundTrack(), 16000, 288}, {videoTrack(), 4200, 1200}} {
		out, payload := &counter{}, make([]byte, c.bytes)
		s := New(Config{Track: c.track, Output: out})
		send := func(n int) {
			s.RTP((&packet.RTP{PayloadType: 96, Sequence: uint16(n), Payload: payload}).Append(nil), origin)
		}
		for n := range c.count {
			if n != 2 {
				send(n)
			}
		}
		want(t, "deliveries while one is missing", out.packets, 2)
		send(2)
		want(t, "deliveries", out.packets, c.count)
	}
}

func TestWithAKeyOnlyProtectedPacketsCount(t *testing.T) {
	key, err := srtp.ParseKey("sixteen characters")
	testkit.Must(t, err)
	b, sender := newBench(t, soundTrack(), repair.Auto), srtp.New(key)
	b.Stream = New(Config{Track: soundTrack(), Output: b, Key: key, Capacity: 1, Send: func(sealed []byte) {
		plain, _ := sender.UnprotectRTCP(nil, sealed)
		b.feedBack(plain)
	}})
	for _, n := range []int{0, 1, 3} {
		p := soundPacket(n)
		p.PayloadType, p.Payload = 96, []byte("secret")
		sealed, _ := sender.ProtectRTP(nil, p.Append(nil))
		b.RTP(sealed, b.now)
	}
	b.send(soundPacket(2))
	b.RTCP(packet.SenderReport{SSRC: mainSSRC}.Append(nil), b.now)
	want(t, "deliveries", len(b.got), 2)
	want(t, "payload", string(b.got[1].Payload), "secret")
	want(t, "refused", b.Stats().Malformed, 2)
	want(t, "requests", b.asked(2), 1)
}

func TestAMissingOrWrongKeyIsNamedAndPlaysNoNoise(t *testing.T) {
	theirs, err := srtp.ParseKey("sixteen characters")
	testkit.Must(t, err)
	other, err := srtp.ParseKey("sixteen other characters")
	testkit.Must(t, err)
	for _, c := range []struct {
		sender, receiver srtp.Key
		problem          error
	}{{theirs, srtp.Key{}, errNoKey}, {theirs, other, errWrongKey}, {srtp.Key{}, other, errWrongKey}, {theirs, theirs, nil}} {
		b, sender := newBench(t, soundTrack(), repair.Auto), srtp.New(c.sender)
		b.Stream = New(Config{Track: soundTrack(), Output: b, Key: c.receiver, Capacity: 1})
		report, _ := sender.ProtectRTCP(nil, packet.AppendCNAME(packet.SenderReport{SSRC: mainSSRC}.Append(nil), mainSSRC, "sender"))
		b.RTCP(report, b.now)
		for n := range 2 * rejectedRun {
			p := soundPacket(n)
			p.PayloadType, p.Payload = 96, []byte("secret")
			sealed, _ := sender.ProtectRTP(nil, p.Append(nil))
			b.RTP(sealed, b.now)
		}
		if got := b.KeyProblem(); !errors.Is(got, c.problem) || (len(b.got) == 0) != (c.problem != nil) {
			t.Errorf("%d deliveries and the problem %v, want %v", len(b.got), got, c.problem)
		}
		if b.Tick(b.now.Add(2 * problemMemory)); b.KeyProblem() != nil {
			t.Error("the problem outlasts its sender")
		}
	}
}

func BenchmarkPacketInOrder(b *testing.B) {
	s, buffer, p := New(Config{Track: videoTrack(), Send: func([]byte) {}, Output: &counter{}}), make([]byte, 0, 1500), picturePacket(0)
	for n := 0; b.Loop(); n++ {
		p.PayloadType, p.Sequence, p.Timestamp, p.Marker = 96, uint16(n), uint32(n/10*frameTicks), n%10 == 9
		s.RTP(p.Append(buffer), origin.Add(time.Duration(n)*4*ms))
	}
}
