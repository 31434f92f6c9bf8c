package jitterbuffer

import (
	"testing"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

func TestFirstPacketsInAnyOrderKeepTheOnlyParameterSets(t *testing.T) {
	for name, c := range map[string]struct {
		codec    media.Codec
		payloads [4]string
	}{
		"H.264":            {media.H264, [4]string{"\x67sps", "\x68pps", "\x7c\x85\x88", "\x7c\x45end"}},
		"H.264 aggregated": {media.H264, [4]string{"\x18\x00\x02\x09\x10\x00\x02\x67s\x00\x02\x68p", "\x06sei", "\x65\x88", "\x41\x9a"}},
		"H.265":            {media.H265, [4]string{"\x40\x01vps", "\x42\x01sps", "\x44\x01pps", "\x26\x01\xaf"}},
	} {
		for order := range 256 {
			arrivals := [4]int{order & 3, order >> 2 & 3, order >> 4 & 3, order >> 6}
			if 1<<arrivals[0]|1<<arrivals[1]|1<<arrivals[2]|1<<arrivals[3] != 15 {
				continue
			}
			track := videoTrack()
			track.Codec, track.Config, track.NACK = c.codec, nil, false
			b := newBench(t, track, repair.Auto)
			b.latency = 0
			for _, n := range arrivals {
				b.send(packet.RTP{SSRC: mainSSRC, Sequence: uint16(65534 + n), Payload: []byte(c.payloads[n])})
				b.wait(50 * ms)
			}
			if len(b.got) != 4 {
				t.Fatalf("%s in the order %v: %d packets delivered", name, arrivals, len(b.got))
			}
			b.wantRun(0, mainSSRC, 65534, 4)
		}
	}
}

func TestVideoWithNoParameterSetsStillStarts(t *testing.T) {
	track := videoTrack()
	track.Config = nil
	b := newBench(t, track, repair.Auto)
	b.pictures(0, 29)
	b.wantRun(0, mainSSRC, 0, 30)
	want(t, "first delivery", b.got[0].at, origin.Add(longestReordering))
}
