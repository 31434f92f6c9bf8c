package pcap

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// trace is a capture being made: IP packets with their times.
type trace struct {
	now     time.Duration
	packets [][]byte
	times   []time.Duration
}

func serialise(stack ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, stack...); err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

// ip adds a packet, in fragments and the last first if it is over 1,400 bytes.
func (c *trace) ip(from, to netip.Addr, protocol layers.IPProtocol, payload []byte) {
	const most = 1400
	for offset := (len(payload) - 1) / most * most; offset >= 0; offset -= most {
		piece, more, id := gopacket.Payload(payload[offset:min(offset+most, len(payload))]), offset+most < len(payload), c.now.Milliseconds()
		v4 := &layers.IPv4{Version: 4, SrcIP: from.AsSlice(), DstIP: to.AsSlice(), Protocol: protocol, Id: uint16(id), FragOffset: uint16(offset / 8)}
		if more {
			v4.Flags = layers.IPv4MoreFragments
		}
		stack := []gopacket.SerializableLayer{v4, piece}
		if from.Is6() {
			stack = []gopacket.SerializableLayer{
				&layers.IPv6{Version: 6, SrcIP: from.AsSlice(), DstIP: to.AsSlice(), NextHeader: layers.IPProtocolIPv6Fragment},
				&layers.IPv6Fragment{NextHeader: protocol, FragmentOffset: uint16(offset / 8), MoreFragments: more, Identification: uint32(id)}, piece,
			}
		}
		c.packets, c.times = append(c.packets, serialise(stack...)), append(c.times, c.now)
	}
}

func (c *trace) udp(from, to string, payload []byte) {
	a, b := netip.MustParseAddrPort(from), netip.MustParseAddrPort(to)
	c.ip(a.Addr(), b.Addr(), layers.IPProtocolUDP, serialise(&layers.UDP{SrcPort: layers.UDPPort(a.Port()), DstPort: layers.UDPPort(b.Port())}, gopacket.Payload(payload)))
}

// talker makes the packets of one stream, 20 ms each.
type talker struct {
	from, to    string
	payloadType uint8
	ssrc        uint32
	rate, bytes int
	sent        int
}

func (s *talker) next() []byte {
	s.sent++
	packet := packet.RTP{PayloadType: s.payloadType, SSRC: s.ssrc, Sequence: uint16(s.sent), Timestamp: uint32(s.sent * s.rate / 50)}
	packet.Payload = bytes.Repeat([]byte{0xff}, max(s.bytes, 7))
	return packet.Append(nil)
}

func (c *trace) talk(packets int, talkers ...*talker) {
	for range packets {
		c.now += 20 * time.Millisecond
		for _, s := range talkers {
			c.udp(s.from, s.to, s.next())
		}
	}
}

func (c *trace) info(i int, frame []byte) gopacket.CaptureInfo {
	return gopacket.CaptureInfo{Timestamp: time.Unix(1e9, 0).Add(c.times[i]), CaptureLength: len(frame), Length: len(frame)}
}

func (c *trace) pcap(link layers.LinkType, header string) []byte {
	var file bytes.Buffer
	writer := pcapgo.NewWriter(&file)
	_ = writer.WriteFileHeader(1<<16, link)
	for i, packet := range c.packets {
		frame := slices.Concat([]byte(header), packet)
		_ = writer.WritePacket(c.info(i, frame), frame)
	}
	return file.Bytes()
}

func (c *trace) raw() []byte { return c.pcap(layers.LinkTypeRaw, "") }

// pcapng alternates between two interfaces of different link types.
func (c *trace) pcapng() []byte {
	var file bytes.Buffer
	writer, _ := pcapgo.NewNgWriter(&file, layers.LinkTypeRaw)
	_, _ = writer.AddInterface(pcapgo.NgInterface{LinkType: layers.LinkTypeNull})
	for i, packet := range c.packets {
		frame := slices.Concat(make([]byte, 4*(i%2)), packet)
		info := c.info(i, frame)
		info.InterfaceIndex = i % 2
		_ = writer.WritePacket(info, frame)
	}
	_ = writer.Flush()
	return file.Bytes()
}

func save(t testing.TB, file []byte) string {
	path := filepath.Join(t.TempDir(), "capture")
	testkit.Must(t, os.WriteFile(path, file, 0o600))
	return path
}

// replayed replays a file, with the SDP given if that is not empty, and returns what was logged too.
func replayed(t *testing.T, file []byte, given, audioTrack string) (testkit.Seen, string) {
	t.Helper()
	var session *sdp.Session
	if parsed, err := sdp.Parse(given); err == nil {
		session = &parsed
	}
	var log bytes.Buffer
	source, err := Open(save(t, file), session, audioTrack, slog.New(slog.NewTextHandler(&log, nil)))
	testkit.Must(t, err)
	var sink testkit.Sink
	testkit.Must(t, source.Unpaced().Run(t.Context(), &sink))
	return sink.Seen(), log.String()
}

// summary counts the deliveries by track and format, in order of appearance.
func summary(deliveries []testkit.Delivery) (text string) {
	var order []string
	counts := map[string]int{}
	for _, d := range deliveries {
		key := fmt.Sprintf("%d:%s/%d", d.Index, d.Track.Codec, d.Track.ClockRate)
		if counts[key]++; counts[key] == 1 {
			order = append(order, key)
		}
	}
	for _, key := range order {
		text += fmt.Sprintf("%s*%d ", key, counts[key])
	}
	return text
}
