package jitterbuffer

import (
	"encoding/binary"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
)

// Video that starts inside a frame waits this long for the frame's first packet.
const firstFrameWait = 30 * time.Millisecond

// startWait returns how long a stream that starts with a payload waits for earlier
// packets, which may be out of order. Without parameter sets nothing can be decoded,
// and they may be sent only once, so the wait for those is the longest.
func startWait(track *media.Track, payload []byte) time.Duration {
	switch {
	case track.Kind != media.Video:
		return 0
	case lacksParameterSets(track) && !opensParameterSets(track.Codec, payload):
		return longestReordering
	case depacketize.Inspect(track.Codec, payload).Continues:
		return firstFrameWait
	}
	return 0
}

// lacksParameterSets reports whether a track's decoder must be set up from its packets.
func lacksParameterSets(track *media.Track) bool {
	return len(track.Config) == 0 && (track.Codec == media.H264 || track.Codec == media.H265 || track.Codec == media.MPEG4)
}

// opensParameterSets reports whether a payload holds the first of the parameter sets:
// an SPS (RFC 6184), a VPS (RFC 7798), or MPEG-4's headers (RFC 6416).
func opensParameterSets(codec media.Codec, payload []byte) bool {
	if codec == media.MPEG4 {
		return len(payload) > 3 && string(payload[:3]) == "\x00\x00\x01" && (payload[3] == 0xB0 || payload[3] < 0x30)
	}
	headerBytes, shift, mask, wanted, aggregate := 1, 0, byte(0x1F), byte(7), byte(24)
	if codec == media.H265 {
		headerBytes, shift, mask, wanted, aggregate = 2, 1, 0x3F, 32, 48
	}
	is := func(nal []byte, nalType byte) bool { return len(nal) >= headerBytes && nal[0]>>shift&mask == nalType }
	if !is(payload, aggregate) {
		return is(payload, wanted)
	}
	for rest := payload[headerBytes:]; len(rest) > 2; rest = rest[min(2+int(binary.BigEndian.Uint16(rest)), len(rest)):] {
		if is(rest[2:], wanted) {
			return true
		}
	}
	return false
}
