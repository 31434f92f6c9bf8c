package jitterbuffer

import (
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	ms     = time.Millisecond
	origin = syncengine.Time(1000 * time.Second)
	// Both test tracks tick at 90 kHz. Sound comes every 5 ms and pictures every 40.
	soundTicks, frameTicks = 450, 3600
	mainSSRC               = 0x1000
)

// The first bytes of H.264 slices: the NAL header, and first_mb_in_slice as 0 or 1.
var (
	keySlice, refSlice, bSlice = []byte{0x65, 0x88}, []byte{0x41, 0x9A}, []byte{0x01, 0x9E}
	laterSlice                 = byte(0x46)
)

type delivery struct {
	media.Packet
	at syncengine.Time
}

type request struct {
	sequence uint16
	at       syncengine.Time
	per      bool
}

// bench drives a Stream in virtual time, as its sender and its player. Timestamp
// zero is sent at origin and needed latency later.
type bench struct {
	*Stream
	t       testing.TB
	now     syncengine.Time
	latency time.Duration // zero: playout has not started
	level   time.Duration

	got      []delivery
	late     []uint32
	reports  []uint64
	sent     []packet.Message
	requests []request
}

func soundTrack() *media.Track {
	return &media.Track{Kind: media.Audio, Codec: media.L16, PayloadType: 96, ClockRate: 90000, NACK: true}
}

func videoTrack() *media.Track {
	return &media.Track{Kind: media.Video, Codec: media.H264, PayloadType: 96, ClockRate: 90000, NACK: true, PLI: true, Config: []byte{0, 0, 1, 0x67}}
}

func newBench(t testing.TB, track *media.Track, policy repair.Policy) *bench {
	b := &bench{t: t, now: origin, latency: 100 * ms}
	b.Stream = New(Config{Track: track, Policy: policy, Send: b.feedBack, Output: b, Seed: 1, Capacity: 1 << 18})
	return b
}

func (b *bench) Packet(p *media.Packet) {
	kept := *p
	kept.Payload = slices.Clone(p.Payload)
	b.got = append(b.got, delivery{kept, b.now})
}
func (b *bench) Late(timestamp uint32, _ syncengine.Time) { b.late = append(b.late, timestamp) }
func (b *bench) SenderReport(ntp uint64, _ uint32, _ syncengine.Time) {
	b.reports = append(b.reports, ntp)
}
func (b *bench) Buffer() (level, target time.Duration) { return b.level, b.latency }
func (b *bench) Deadline(timestamp uint32) (syncengine.Time, bool) {
	return sentAt(timestamp).Add(b.latency), b.latency != 0
}

func sentAt(timestamp uint32) syncengine.Time {
	return origin.Add(time.Duration(int32(timestamp)) * time.Second / 90000)
}

func (b *bench) feedBack(datagram []byte) {
	if !packet.Compound(datagram).Valid() {
		b.t.Fatalf("malformed feedback %x", datagram)
	}
	for m := range packet.Compound(slices.Clone(datagram)).Messages {
		b.sent = append(b.sent, m)
		if nack, ok := m.NACK(); ok {
			for sequence := range nack.Sequences {
				b.requests = append(b.requests, request{sequence, b.now, nack.PER})
			}
		}
	}
}

// wait ticks only when the stream asks for it.
func (b *bench) wait(d time.Duration) { b.waitUntil(b.now.Add(d)) }

func (b *bench) waitUntil(end syncengine.Time) {
	for spins := 0; ; spins++ {
		next := b.Tick(b.now)
		if next > end {
			b.now = max(b.now, end)
			return
		}
		if next > b.now {
			b.now, spins = next, 0
		} else if spins > 2 {
			b.t.Fatal("Tick keeps asking for the present")
		}
	}
}

func (b *bench) send(p packet.RTP) {
	if p.PayloadType == 0 {
		p.PayloadType = 96
	}
	if p.Payload == nil {
		p.Payload = []byte{byte(p.Sequence >> 8), byte(p.Sequence)}
	}
	b.RTP(p.Append(nil), b.now)
}

func soundPacket(n int) packet.RTP {
	return packet.RTP{SSRC: mainSSRC, Sequence: uint16(n), Timestamp: uint32(n * soundTicks)}
}

// sound sends packets first to last on time, except those that are lost.
func (b *bench) sound(first, last int, lost ...int) {
	for n := first; n <= last; n++ {
		b.waitUntil(sentAt(uint32(n * soundTicks)))
		if !slices.Contains(lost, n) {
			b.send(soundPacket(n))
		}
	}
}

// picturePacket is packet n of a stream of three-packet frames whose GOP, in
// decoding order, is IPBBPBBPBB.
func picturePacket(n int) packet.RTP {
	frame, shown, slice := n/3, n/3, keySlice
	switch place := frame % 10; {
	case place%3 == 1:
		shown, slice = frame+2, refSlice
	case place > 0:
		shown, slice = frame-1, bSlice
	}
	payload := append(make([]byte, 0, 1000), slice...)[:1000]
	if n%3 != 0 {
		payload[1] = laterSlice
	}
	return packet.RTP{SSRC: mainSSRC, Sequence: uint16(n), Timestamp: uint32(shown * frameTicks), Marker: n%3 == 2, Payload: payload}
}

func (b *bench) pictures(first, last int, lost ...int) {
	for n := first; n <= last; n++ {
		b.waitUntil(sentAt(uint32(n / 3 * frameTicks)))
		if !slices.Contains(lost, n) {
			b.send(picturePacket(n))
		}
	}
}

// introduce makes the sender one of ours, and shows the stream a round trip.
func (b *bench) introduce(state packet.SenderState, roundTrip time.Duration) {
	state.Source = mainSSRC
	b.RTCP(state.Append(nil), b.now)
	b.wait(0)
	for _, m := range b.sent {
		if echo, ok := m.Echo(); ok {
			echo.Response = true
			b.wait(roundTrip)
			b.RTCP(echo.Append(nil), b.now)
			return
		}
	}
	b.t.Fatal("no echo request")
}

func (b *bench) delivered(sequence int) delivery {
	b.t.Helper()
	i := slices.IndexFunc(b.got, func(d delivery) bool { return d.Sequence == uint16(sequence) })
	if i < 0 {
		b.t.Fatalf("packet %d was not delivered", sequence)
	}
	return b.got[i]
}

func (b *bench) asked(sequence int) (count int) {
	for _, r := range b.requests {
		if r.sequence == uint16(sequence) && !r.per {
			count++
		}
	}
	return count
}

func (b *bench) keyframeRequests() (count int) {
	for _, m := range b.sent {
		if _, ok := m.PLI(); ok {
			count++
		}
	}
	return count
}

// wantRun checks that a run of one sender's packets was delivered whole, from a place on.
func (b *bench) wantRun(from int, ssrc uint32, first, count int) {
	b.t.Helper()
	if len(b.got) < from+count {
		b.t.Fatalf("%d packets delivered, want at least %d", len(b.got), from+count)
	}
	for i, d := range b.got[from : from+count] {
		if d.SSRC != ssrc || d.Sequence != uint16(first+i) || d.Lost != 0 || i > 0 && d.Restart {
			b.t.Fatalf("delivery %d is %+v, want number %d of %#x", from+i, d.Packet, uint16(first+i), ssrc)
		}
	}
}

func want[T comparable](t testing.TB, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %v, want %v", what, got, wanted)
	}
}
