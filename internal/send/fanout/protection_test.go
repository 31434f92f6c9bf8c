package fanout

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"

	pion "github.com/pion/srtp/v3"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

func TestASourceKeyedByItsSDPIsRelayedWithoutItsKey(t *testing.T) {
	key := strings.Repeat("A", 40)
	session, err := sdp.Parse("m=video 2 RTP/SAVPF 96\na=rtpmap:96 H264/90000\na=rtcp-fb:96 ccm fir\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + key)
	testkit.Must(t, err)
	source, err := pion.CreateContext(make([]byte, 16), make([]byte, 14), pion.ProtectionProfileAes128CmHmacSha1_80)
	testkit.Must(t, err)
	b := newBench(t, Options{}, StreamOptions{})
	b.Describe(media.Description{Uplink: b, Tracks: session.Tracks()})
	child, plain := b.listen(), bytes.Clone(b.picture('I'))
	protected, err := source.EncryptRTP(nil, plain, nil)
	testkit.Must(t, err)
	b.RTP(0, protected, b.now)
	b.RTP(0, b.picture('P'), b.now) // unauthenticated
	b.pass(frameTime)
	if got := child.take(); len(got) != 1 || !bytes.Equal(got[0], plain) || strings.Contains(string(b.description), key) || strings.Contains(string(b.description), "SAVP") {
		t.Errorf("%d packets, described as %s", len(got), b.description)
	}

	b.askForKeyframe(b.tracks[0], b.now)
	feedback, err := source.DecryptRTCP(nil, b.upstream[len(b.upstream)-1], nil)
	if err != nil || !bytes.HasSuffix(feedback, packet.AppendFIR(nil, b.ssrc, videoSSRC, 1)) {
		t.Errorf("the source got %x, %v", feedback, err)
	}
}

func TestFECLeavesRoomBetweenTracks(t *testing.T) {
	track := &media.Track{Kind: media.Audio, Encoding: "PCMU", ClockRate: 8000}
	offers := Options{FEC: fec.Matrix{Columns: 5, Rows: 5}}.offers([]*media.Track{track, track}, netip.MustParseAddrPort("192.0.2.1:5004"))
	if port := offers[1].RTP.Port(); port != 5010 {
		t.Errorf("the second track has port %d", port)
	}
}
