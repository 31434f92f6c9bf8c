package srtp

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// Each payload that looks encrypted adds one to a score, and each that looks plain
// takes two. Packets are refused while it is above zero.
const trusted, condemned = -8, 16

var (
	// tagBytes holds the usual lengths of what SRTP adds to a payload.
	tagBytes = []int{4, 10, 14, 16, Overhead}
	// sampleBytes holds the codecs whose payloads are as long as their timestamps say.
	sampleBytes = map[media.Codec]int{media.PCMU: 1, media.PCMA: 1, media.G722: 1, media.L8: 1, media.L16: 2, media.L24: 3}
	// steadyHeaders holds the payload formats whose first byte takes only a few values.
	steadyHeaders = []string{"H264", "H265", "VP8", "JPEG", "MPV", "MP2T", "MPA", "MPEG4-GENERIC", "AC3", "AMR", "AMR-WB"}
)

// Detector recognises SRTP without its key, so that ciphertext is not played as noise.
// It goes by the sender's SRTCP, and by payloads that cannot be of the track's format.
type Detector struct {
	track        *media.Track
	tickBytes    int // of payload for each tick of the timestamps, or zero
	steadyHeader bool

	// The SSRC whose RTCP is protected, and what may be our own MKI in it.
	srtcpName name
	srtcpSSRC uint32
	hasSRTCP  bool

	// The latest packet, and the evidence on its SSRC.
	ssrc, timestamp uint32
	sequence        uint16
	length          int // in bytes, or for Opus in ticks
	heard           bool
	firstBytes      [8]byte // the latest that differ
	score           int
}

// NewDetector returns a Detector for one track.
func NewDetector(track *media.Track) *Detector {
	return &Detector{track: track, tickBytes: sampleBytes[track.Codec] * max(track.Channels, 1), steadyHeader: slices.Contains(steadyHeaders, track.Encoding)}
}

// ProtectedRTCP reports whether a datagram is SRTCP: whole words of RTCP, and then
// an index with the E flag, where one of the usual tags would put it (RFC 3711, section 3.4).
func (d *Detector) ProtectedRTCP(datagram []byte) bool {
	if !packet.IsRTCP(datagram) || len(datagram) < rtcpHeaderBytes {
		return false
	}
	ssrc := binary.BigEndian.Uint32(datagram[4:])
	if packet.Compound(datagram).Valid() {
		d.hasSRTCP = d.hasSRTCP && ssrc != d.srtcpSSRC
		return false
	}
	for _, after := range [...]int{0, 4, rtcpTagBytes, rtcpTagBytes + 1, rtcpTagBytes + 4, mkiBytes + rtcpTagBytes} {
		if at := len(datagram) - after - rtcpIndexBytes; at >= rtcpHeaderBytes && at%4 == 0 && datagram[at] == 0x80 && datagram[at+1] < 0x40 {
			d.srtcpSSRC, d.srtcpName, d.hasSRTCP = ssrc, nameOf(ssrc, datagram[at+rtcpIndexBytes:]), true
			return true
		}
	}
	return false
}

// Protected reports whether an RTP datagram, whose header is p, is under a key.
func (d *Detector) Protected(p *packet.RTP, datagram []byte) bool {
	hasSRTCP := d.hasSRTCP && p.SSRC == d.srtcpSSRC
	if hasSRTCP && len(datagram) > Overhead && nameOf(p.SSRC, datagram[len(datagram)-Overhead:]) == d.srtcpName {
		return true
	}
	if p.PayloadType != d.track.PayloadType || len(p.Payload) == 0 {
		return false
	}
	if !d.heard || p.SSRC != d.ssrc {
		d.ssrc, d.sequence, d.heard, d.score = p.SSRC, p.Sequence, true, 0
		if d.steadyHeader { // a stream's first headers all differ, and ciphertext makes no noise
			d.score = trusted + 1
		}
	}
	switch encrypted, known := d.judge(p, datagram[0]&0x20 != 0); {
	case encrypted:
		d.score = min(d.score+1, condemned)
	case known:
		d.score = max(d.score-2, trusted)
	}
	return d.score > 0 || hasSRTCP && d.score > trusted
}

// judge weighs one payload against those before it.
func (d *Detector) judge(p *packet.RTP, padded bool) (encrypted, known bool) {
	follows, step, before := p.Sequence == d.sequence+1, int(int32(p.Timestamp-d.timestamp)), d.length
	d.sequence, d.timestamp, d.length = p.Sequence, p.Timestamp, len(p.Payload)
	novel := !slices.Contains(d.firstBytes[:], p.Payload[0])
	if novel {
		copy(d.firstBytes[1:], d.firstBytes[:])
		d.firstBytes[0] = p.Payload[0]
	}
	switch {
	case d.tickBytes > 0:
		known = follows && !padded
		return known && slices.Contains(tagBytes, before-step*d.tickBytes) && looksRandom(p.Payload), known
	case d.track.Codec == media.Opus:
		d.length = bitstream.OpusSamples(p.Payload)
		return follows && novel && before != step, follows
	}
	return d.steadyHeader && novel, d.steadyHeader
}

// MayBeCiphertext reports whether a stream's first payload must wait for a second, which
// lets a Detector judge them: it is sound that would decode to noise if it were encrypted.
func MayBeCiphertext(track *media.Track, payload []byte) bool {
	return (track.Codec == media.Opus || sampleBytes[track.Codec] > 0) && looksRandom(payload)
}

// looksRandom reports whether up to 64 bytes are as varied as random ones, which repeat 1 in 9.
func looksRandom(payload []byte) bool {
	var seen [4]uint64
	payload = payload[:min(len(payload), 64)]
	for _, b := range payload {
		seen[b>>6] |= 1 << (b & 63)
	}
	distinct := 0
	for _, word := range seen {
		distinct += bits.OnesCount64(word)
	}
	return len(payload) >= 16 && distinct >= len(payload)*2/3
}
