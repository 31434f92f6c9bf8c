package sources

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var webRTCPeers = flag.String("webrtc-peers", "", "the folder that holds MediaMTX and an ffmpeg with WHIP")

const whipToken = "c2VjcmV0+/="

// webRTCSite is a board and a sender on a LAN that drops some of the UDP to the board.
func webRTCSite(t *testing.T) (board, sender *testkit.Netns) {
	t.Helper()
	if *webRTCPeers == "" {
		t.Skip("make test-webrtc runs this")
	}
	lan := testkit.NewLAN(t, 1)
	board, sender = lan.Host(), lan.Host()
	sender.IP("route add default dev eth0") // Chromium looks for one
	board.Do(func() {
		// Only RTP and RTCP: ffmpeg does not repeat its handshake.
		testkit.Run(t, "nft", "add table inet t; add chain inet t c { type filter hook input priority 0; }; add rule inet t c meta l4proto udp @th,64,2 2 numgen inc mod 40 == 39 drop")
	})
	return board, sender
}

// look is what a sender sends.
type look struct {
	name   string
	colour testkit.Colour
	hertz  int
}

func (l look) ffmpeg() string {
	return fmt.Sprintf("-nostdin -v warning -re -f lavfi -i color=%s:s=160x120:r=25 -re -f lavfi -i sine=%d:r=48000 "+
		"-c:v libx264 -profile:v baseline -tune zerolatency -g 25 -c:a libopus -ac 2 ", l.name, l.hertz)
}

// playsAcrossAKill sees one sender play and be killed, and then another play.
func playsAcrossAKill(t *testing.T, p *player, send func(look) (kill func())) {
	t.Helper()
	for i, l := range []look{{"lime", testkit.Green, 440}, {"blue", testkit.Blue, 880}} {
		kill := send(l)
		p.sees(l.colour)
		p.hears(float64(l.hertz))
		testkit.Eventually(t, "eight seconds of sound", func() bool {
			info, err := os.Stat(p.wav)
			return err == nil && info.Size() > int64(i+1)*8*48000*4
		})
		kill()
	}
	r := p.finish()
	t.Logf("%s and %s, %d pictures, lip-sync by %s, latency %.0f ms\nvideo %+v\naudio %+v",
		r.Video.Codec, r.Audio.Codec, r.Video.FramesShown, r.Sync.Origin, r.Sync.LatencyMS, r.Video.Network, r.Audio.Network)
	if r.Video.Network.Repaired == 0 {
		t.Error("no packet was repaired")
	}
	if strings.Contains(p.Output()+r.Source, whipToken) {
		t.Error("the token is shown")
	}
}

func playWHIP(t *testing.T, board *testkit.Netns) (p *player, url string) {
	t.Helper()
	p = play(t, board, "whip://:8889/live?token="+whipToken)
	testkit.Eventually(t, "the player to listen", func() bool { return strings.Contains(p.Output(), "waiting for a WHIP") })
	return p, fmt.Sprintf("http://%s:8889/live", board.IPv4)
}

func TestWebRTCFromFFmpeg(t *testing.T) {
	board, sender := webRTCSite(t)
	p, url := playWHIP(t, board)
	playsAcrossAKill(t, p, func(l look) func() {
		return sender.Start(filepath.Join(*webRTCPeers, "ffmpeg"), strings.Fields(l.ffmpeg()+"-f whip -authorization "+whipToken+" "+url)...).Kill
	})
}

const publishingPage = `<canvas id=c width=160 height=120></canvas><script type=module>
const [colour, hertz, codec, url, token] = [%q, %d, %q, %q, %q], pen = c.getContext("2d"), sound = new AudioContext();
setInterval(() => { pen.fillStyle = colour; pen.fillRect(0, 0, 160, 120); pen.fillStyle = "red"; pen.fillText(Date.now(), 0, 10); }, 40);
const tone = new OscillatorNode(sound, {frequency: hertz}), out = sound.createMediaStreamDestination();
tone.connect(new GainNode(sound, {gain: 0.2})).connect(out);
tone.start();
const peer = new RTCPeerConnection(), stream = c.captureStream(25), sendOnly = {direction: "sendonly", streams: [stream]};
peer.addTransceiver(out.stream.getTracks()[0], sendOnly);
peer.addTransceiver(stream.getTracks()[0], sendOnly).setCodecPreferences(
  RTCRtpReceiver.getCapabilities("video").codecs.filter(c => [codec, "video/rtx"].includes(c.mimeType)));
await peer.setLocalDescription();
const answer = await fetch(url, {method: "POST", body: peer.localDescription.sdp, headers: {"Content-Type": "application/sdp", Authorization: "Bearer " + token}});
await peer.setRemoteDescription({type: "answer", sdp: await answer.text()});
</script>`

func TestWebRTCFromChromium(t *testing.T) {
	board, sender := webRTCSite(t)
	p, url := playWHIP(t, board)
	playsAcrossAKill(t, p, func(l look) func() {
		page := write(t, "page.html", publishingPage, l.name, l.hertz, map[string]string{"lime": "video/VP8", "blue": "video/H264"}[l.name], url, whipToken)
		// A PID namespace takes all its processes with it. Namespaces need root, and root needs --no-sandbox.
		return sender.Start("unshare", strings.Fields("--pid --fork --kill-child --mount-proc chromium --headless --no-sandbox --disable-gpu --no-first-run "+
			"--disable-background-networking --disable-component-update --autoplay-policy=no-user-gesture-required --enable-logging=stderr "+
			"--remote-debugging-port=0 --user-data-dir="+t.TempDir()+" file://"+page)...).Kill
	})
}

func TestWebRTCFromMediaMTX(t *testing.T) {
	board, sender := webRTCSite(t)
	settings := write(t, "mediamtx.yml", "rtmp: no\nhls: no\nsrt: no\nauthInternalUsers:\n"+
		"- {user: any, permissions: [{action: publish}]}\n- {user: board, pass: hunter22, permissions: [{action: read}]}\npaths: {hall: }\n")
	address := sender.IPv4.String() + ":8889/hall"
	p, refused := play(t, board, "whep://board:hunter22@"+address), play(t, board, "whep://board:wrong@"+address+"/whep")
	playsAcrossAKill(t, p, func(l look) func() {
		server := sender.Start(filepath.Join(*webRTCPeers, "mediamtx"), settings)
		testkit.Eventually(t, "word of the missing stream", func() bool {
			return strings.Contains(server.Output(), "[RTSP]") && strings.Contains(p.Output(), "404") && strings.Contains(refused.Output(), "401")
		})
		encoder := sender.Start("ffmpeg", strings.Fields(l.ffmpeg()+"-f rtsp rtsp://127.0.0.1:8554/hall")...)
		return func() { server.Kill(); encoder.Kill() }
	})
	if strings.Contains(p.Output(), "hunter22") {
		t.Error("the password is shown")
	}
}
