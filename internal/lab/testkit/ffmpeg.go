package testkit

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// Stream is a green H.264 picture and a 440 Hz L16 tone that ffmpeg sends to loopback.
type Stream struct {
	Port int // of the sound; the picture's is two above
	SDP  string
}

// StreamHz is the pitch of a Stream's tone.
const StreamHz = 440

// NewStream finds free ports and writes the SDP file.
func NewStream(t testing.TB) Stream {
	t.Helper()
	s := Stream{Port: Ports(t, 4), SDP: filepath.Join(t.TempDir(), "stream.sdp")}
	Must(t, os.WriteFile(s.SDP, fmt.Appendf(nil, "v=0\nc=IN IP4 127.0.0.1\n"+
		"m=audio %d RTP/AVP 97\na=rtpmap:97 L16/48000/2\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\n", s.Port, s.Port+2), 0o600))
	return s
}

// Send starts a sender, which has new SSRCs, sequence numbers and timestamps each time.
func (s Stream) Send(t testing.TB) *Process {
	t.Helper()
	return Start(t, "ffmpeg", "-nostdin", "-v", "error",
		"-re", "-f", "lavfi", "-i", fmt.Sprintf("sine=%d:r=48000", StreamHz), "-re", "-f", "lavfi", "-i", "color=lime:s=64x64:r=25",
		"-map", "0", "-ac", "2", "-c:a", "pcm_s16be", "-payload_type", "97", "-f", "rtp", fmt.Sprintf("rtp://127.0.0.1:%d?pkt_size=600", s.Port),
		"-map", "1", "-c:v", "libx264", "-tune", "zerolatency", "-g", "10", "-payload_type", "96", "-f", "rtp", fmt.Sprint("rtp://127.0.0.1:", s.Port+2))
}
