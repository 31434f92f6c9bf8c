package jitterbuffer

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	pion "github.com/pion/srtp/v3"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

func TestAForeignPayloadTypeIsNamedWhileItLasts(t *testing.T) {
	b := newBench(t, soundTrack(), repair.Auto)
	for n := range 20 {
		p := soundPacket(n)
		p.PayloadType = 98
		b.send(p)
	}
	if got := fmt.Sprint(b.Problem()); !strings.Contains(got, "payload type 98, but the SDP lists 96") {
		t.Errorf("got %s", got)
	}
	b.sound(20, 21)
	want(t, "once the right type comes", b.Problem(), nil)
	b.wait(2 * problemMemory)
	for range 20 {
		b.RTP([]byte("not a packet at all"), b.now)
	}
	want(t, "junk", b.Problem(), errNotRTP)
	b.wait(2 * problemMemory)
	b.wait(0)
	want(t, "in silence", b.Problem(), nil)
}

func TestForeignSRTPIsNamedAndPlaysNoNoise(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, c := range []struct {
		track        media.Track
		header       byte // of each payload; zero for samples
		bytes, ticks int
		reports      bool
	}{
		{media.Track{Kind: media.Audio, Codec: media.PCMU}, 0, 160, 160, false},
		{media.Track{Kind: media.Audio, Codec: media.L16, Channels: 2}, 0, 960, 240, false},
		{media.Track{Kind: media.Audio, Codec: media.Opus}, 0x7c, 80, 960, false},
		{media.Track{Kind: media.Audio, Codec: media.AAC, Encoding: "MP4A-LATM"}, 0, 300, 1024, true},
		{media.Track{Kind: media.Video, Codec: media.H264, Encoding: "H264"}, 0x41, 900, 3600, false},
	} {
		for _, profile := range []pion.ProtectionProfile{0, pion.ProtectionProfileAes128CmHmacSha1_80, pion.ProtectionProfileAes128CmHmacSha1_32} {
			c.track.PayloadType, c.track.ClockRate = 96, 48000
			b, payload := newBench(t, &c.track, repair.Auto), make([]byte, c.bytes)
			sender, err := pion.CreateContext(bytes.Repeat([]byte{1}, 16), make([]byte, 14), max(profile, 1))
			testkit.Must(t, err)
			if report := (packet.SenderReport{SSRC: mainSSRC}).Append(nil); c.reports && profile != 0 {
				report, _ = sender.EncryptRTCP(nil, report, nil)
				b.RTCP(report, b.now)
			}
			for n := range 60 {
				if _, _ = random.Read(payload); c.header != 0 { // even white noise must play
					payload[0] = c.header
				}
				datagram := (&packet.RTP{PayloadType: 96, SSRC: mainSSRC, Sequence: uint16(n), Timestamp: uint32(n * c.ticks), Payload: payload}).Append(nil)
				if profile != 0 {
					datagram, _ = sender.EncryptRTP(nil, datagram, nil)
				}
				b.RTP(datagram, b.now)
				b.wait(20 * ms)
			}
			plays := b.Problem() == nil && len(b.got) == 60
			refused := errors.Is(b.Problem(), errNoKey) && (len(b.got) == 0 || c.track.Kind == media.Video)
			if profile == 0 && !plays || profile != 0 && !refused {
				t.Errorf("%s under profile %d: %d deliveries, and the problem %v", c.track.Codec, profile, len(b.got), b.Problem())
			}
		}
	}
}
