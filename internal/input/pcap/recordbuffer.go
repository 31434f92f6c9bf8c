package pcap

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/syncengine"
)

// A recording is raw IPv4 on loopback. Track n has RTP on firstPort+2n and RTCP
// on the next port, and each description is a SAP announcement (RFC 2974).
const (
	firstPort = 5004
	sapPort   = 9875
	sapHeader = "\x20\x00\x00\x00\x7f\x00\x00\x01application/sdp\x00"
	// startAttribute holds a track's timestamp from RTSP's RTP-Info.
	startAttribute = "x-rtptime"

	tapeBytes      = 4 << 20
	ipHeaderBytes  = 20
	udpHeaderBytes = 8
)

// recordBuffer holds records between the packet path, which must not wait, and the disk.
type recordBuffer struct {
	filling chan struct{} // signalled when it is half full
	dropped atomic.Uint64

	mu             sync.Mutex
	front, back    bytes.Buffer
	writer         *pcapgo.Writer // into front
	wallOrigin     time.Time
	origin, latest syncengine.Time
	descriptions   int
	packet         [maxIPBytes - 1]byte
}

func newRecordBuffer() *recordBuffer {
	t := &recordBuffer{filling: make(chan struct{}, 1), wallOrigin: time.Now(), origin: monotime.Now()}
	t.latest = t.origin
	t.front.Grow(tapeBytes)
	t.back.Grow(tapeBytes)
	t.writer = pcapgo.NewWriterNanos(&t.front)
	_ = t.writer.WriteFileHeader(maxIPBytes, layers.LinkTypeRaw) // a buffer takes all
	return t
}

// swap returns the records so far, valid until the next call.
func (t *recordBuffer) swap() []byte {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.front, t.back = t.back, t.front
	t.front.Reset()
	return t.back.Bytes()
}

// add records a datagram. The last of the room is kept for descriptions, without which nothing replays.
func (t *recordBuffer) add(port int, data []byte, arrived syncengine.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	size, reserve := ipHeaderBytes+udpHeaderBytes+len(data), 2*maxIPBytes
	if port == sapPort {
		reserve = 64
	}
	if size > len(t.packet) || size+reserve > t.front.Available() {
		t.dropped.Add(1)
		return
	}
	packet := append(t.packet[:0], 0x45, 0, byte(size>>8), byte(size), 0, 0, 0, 0, 64, byte(layers.IPProtocolUDP), 0, 0, 127, 0, 0, 1, 127, 0, 0, 1)
	be.PutUint16(packet[10:], gopacket.FoldChecksum(gopacket.ComputeChecksum(packet, 0)))
	packet = be.AppendUint16(be.AppendUint16(packet, uint16(port)), uint16(port))
	packet = append(be.AppendUint16(be.AppendUint16(packet, uint16(size-ipHeaderBytes)), 0), data...)
	t.latest = arrived
	info := gopacket.CaptureInfo{Timestamp: t.wallOrigin.Add(arrived.Sub(t.origin)), CaptureLength: size, Length: size}
	_ = t.writer.WritePacket(info, packet) // a buffer takes all
	if t.front.Len() > tapeBytes/2 {
		select {
		case t.filling <- struct{}{}:
		default:
		}
	}
}

func (t *recordBuffer) describe(description media.Description) {
	var tracks []*media.Track
	for i, original := range description.Tracks {
		track := *original
		track.RTP = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(firstPort+2*i))
		track.RTCP, track.Sources, track.Attributes = netip.AddrPort{}, nil, map[string]string{}
		maps.Copy(track.Attributes, original.Attributes)
		for _, secret := range []string{"crypto", "key-mgmt", "ice-pwd"} { // recordings get passed around
			delete(track.Attributes, secret)
		}
		if start, ok := description.Starts[i]; ok {
			track.Attributes[startAttribute] = fmt.Sprint(start)
		}
		if track.Skipped == "" {
			tracks = append(tracks, &track)
		}
	}
	t.mu.Lock()
	t.descriptions++
	name, at := fmt.Sprint("playoutd recording, version 1, part ", t.descriptions), t.latest
	t.mu.Unlock()
	// It gets the latest packet's time, because packets that were held back may follow it.
	t.add(sapPort, []byte(sapHeader+sdp.Format(name, tracks)), at)
}

// recordingSink passes everything on, and to the buffer.
type recordingSink struct {
	media.Sink
	buffer *recordBuffer
}

func (s *recordingSink) Describe(description media.Description) {
	s.buffer.describe(description)
	s.Sink.Describe(description)
}

func (s *recordingSink) RTP(track int, datagram []byte, arrived syncengine.Time) {
	s.buffer.add(firstPort+2*track, datagram, arrived)
	s.Sink.RTP(track, datagram, arrived)
}

func (s *recordingSink) RTCP(track int, datagram []byte, arrived syncengine.Time) {
	s.buffer.add(firstPort+2*track+1, datagram, arrived)
	s.Sink.RTCP(track, datagram, arrived)
}
