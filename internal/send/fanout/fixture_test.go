package fanout

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	videoSSRC, audioSSRC = 0x1000, 0x2000
	frameTime            = 40 * time.Millisecond
)

// The first bytes of an H.264 slice of each kind.
var slices264 = map[rune][]byte{'I': {0x65, 0x88}, 'P': {0x41, 0x98}, 'B': {0x01, 0x9c}}

// bench is a stream that is stepped by hand, in virtual time.
type bench struct {
	testing.TB
	*Stream
	now      syncengine.Time
	next     packet.RTP
	payload  []byte
	buffer   []byte
	upstream [][]byte
}

func newBench(t testing.TB, sockets Options, options StreamOptions) *bench {
	sockets.Listen = netip.MustParseAddrPort("127.0.0.1:0")
	server, err := Listen(sockets)
	testkit.Must(t, err)
	t.Cleanup(server.Close)
	options.CacheBytes = 1 << 20
	b := &bench{TB: t, Stream: server.NewStream(options), now: monotime.Now(), payload: make([]byte, 1000), buffer: make([]byte, 0, 1500)}
	b.next = packet.RTP{PayloadType: 96, SSRC: videoSSRC, Sequence: 65530, Extensions: packet.AppendSendOffset(nil, 1, 0)}
	b.Describe(media.Description{Uplink: b, Tracks: []*media.Track{
		{Kind: media.Video, Codec: media.H264, Encoding: "H264", PayloadType: 96, ClockRate: 90000, Extensions: map[string]uint8{packet.SendOffsetURI: 1}},
		{Kind: media.Audio, Codec: media.PCMU, Encoding: "PCMU", PayloadType: 96, ClockRate: 8000},
	}})
	return b
}

func (b *bench) SendRTCP(_ int, datagram []byte) {
	b.upstream = append(b.upstream, bytes.Clone(datagram))
}
func (b *bench) Dropped() uint64 { return 0 }

// pass lets time go by in steps of a millisecond.
func (b *bench) pass(d time.Duration) {
	for end := b.now.Add(d); b.now < end; b.now = b.now.Add(time.Millisecond) {
		for next := b.now; next <= b.now; {
			next = b.server.step(b.now)
		}
	}
}

// picture makes the packet of the next picture, which lasts until the next call.
func (b *bench) picture(kind rune) []byte {
	copy(b.payload, slices264[kind])
	b.next.Payload = b.payload
	b.next.Sequence, b.next.Timestamp = b.next.Sequence+1, b.next.Timestamp+3600
	return b.next.Append(b.buffer)
}

// feed sends a picture for each letter, but loses those in lower case. It returns all.
func (b *bench) feed(kinds string) (packets [][]byte) {
	for _, kind := range kinds {
		packet := bytes.Clone(b.picture(kind &^ 0x20))
		if packets = append(packets, packet); kind < 'a' {
			b.RTP(0, packet, b.now)
		}
		b.pass(frameTime)
	}
	return packets
}

// asked returns the packets that the parent was asked for, without the PER flag and with it.
func (b *bench) asked() (plain, per []uint16) {
	for _, datagram := range b.upstream {
		for m := range packet.Compound(datagram).Messages {
			nack, _ := m.NACK()
			for sequence := range nack.Sequences {
				if nack.PER {
					per = append(per, sequence)
				} else {
					plain = append(plain, sequence)
				}
			}
		}
	}
	return plain, per
}

// listener is a child that keeps what it gets.
type listener struct {
	*Child
	bench *bench
	got   [2][][]byte // by channel
}

func (b *bench) listen(resume ...packet.Position) *listener {
	l := &listener{bench: b}
	l.Child = &Child{stream: b.Stream, to: Destination{Write: func(_ int, channel Channel, datagram []byte) bool {
		l.got[channel] = append(l.got[channel], bytes.Clone(datagram))
		return true
	}}}
	b.add(l.Child)
	l.start(b.now, resume)
	return l
}

func (l *listener) say(datagram []byte) { l.hear(datagram, netip.AddrPort{}, l.bench.now) }

func (l *listener) nack(sequences ...uint16) { l.say(packet.AppendNACK(nil, 7, videoSSRC, sequences)) }

// take returns the RTP that has come since the last call.
func (l *listener) take() (packets [][]byte) {
	packets, l.got[Data] = l.got[Data], nil
	return packets
}

func parse(datagram []byte) (p packet.RTP) {
	p.Parse(datagram)
	return p
}

func numbers(packets ...[]byte) (sequences []uint16) {
	for _, packet := range packets {
		sequences = append(sequences, parse(packet).Sequence)
	}
	return sequences
}
