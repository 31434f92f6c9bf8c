package sources

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/app/diagnose/probe"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
)

func TestIPv6RecordedAndReplayedWholeOrTruncated(t *testing.T) {
	t.Parallel()
	if !testkit.HasIPv6() {
		t.Skip("this machine has no IPv6")
	}
	port, recording := testkit.Ports(t, 2), filepath.Join(t.TempDir(), "field.pcap")
	description := write(t, "a.sdp", "c=IN IP6 ::1\nm=audio %d RTP/AVP 97\na=rtpmap:97 L24/48000/1\n", port)
	live := play(t, nil, description, "--record", recording)
	testkit.AwaitPort(t, port)
	sender := sendTone(t, nil, 440, "-c:a pcm_s24be -f rtp rtp://[::1]:%d", port)
	live.hears(440)
	sender.Kill()
	received := live.finish().Audio.Network.Packets

	whole, err := os.ReadFile(recording)
	testkit.Must(t, err)
	again, cut := play(t, nil, recording), play(t, nil, write(t, "cut.pcap", "%s", whole[:len(whole)*3/4|1]))
	for _, p := range []*player{again, cut} {
		if code := p.Wait(); code != 0 || math.Abs(testkit.ReadWAV(t, p.wav).Tone(0).Hz-440) > 10 {
			t.Errorf("exit code %d, and %+v", code, testkit.ReadWAV(t, p.wav).Tone(0))
		}
	}
	if got := testkit.ReadReport(t, again.report).Audio.Network.Packets; got < received {
		t.Errorf("%d packets were received and %d replayed", received, got)
	}
	if strings.Count(cut.Output(), "truncated") != 1 {
		t.Errorf("the cut file was explained as %q", cut.Output())
	}
}

func TestBareMPEGTSByMulticastWithAChoiceOfTrack(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	screen, headEnd := lan.Host(), lan.Host()
	sendTone(t, headEnd, 440, "-re -f lavfi -i sine=880:r=48000 -re -f lavfi -i color=lime:64x48 -map 2 -map 0 -map 1 -g 5 "+
		"-metadata:s:a:1 language=cym -f mpegts udp://239.1.1.1:1234")
	p := play(t, screen, "udp://@239.1.1.1:1234", "--audio-track", "cym", "--interface", "eth0")
	prober := screen.Start(testkit.Playoutd(t), "probe", "udp://@239.1.1.1", "--json", "--timeout", "50s")
	p.hears(880)
	p.sees(testkit.Green)
	p.finish()

	var found probe.Result
	if prober.Wait() != 0 || json.Unmarshal([]byte(prober.Output()), &found) != nil || len(found.Tracks) != 1 {
		t.Fatal("the probe failed")
	}
	if inner := found.Tracks[0].Contents; len(inner) != 3 || inner[0].Codec != media.MPEGVideo || inner[2].Language != "cym" {
		t.Errorf("the probe found %+v", inner)
	}
}

func TestSourceSpecificMulticastWithNoSDP(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	screen, other, wanted := lan.Host(), lan.Host(), lan.Host()
	sendTone(t, other, 880, "-ar 8000 -c:a pcm_alaw -f rtp rtp://232.1.1.1:5004")
	everyone := play(t, other, "rtp://@232.1.1.1:5004")
	p := play(t, screen, "rtp://"+wanted.IPv4.String()+"@232.1.1.1:5004")
	everyone.hears(880)
	everyone.finish()
	sendTone(t, wanted, 440, "-ar 8000 -c:a pcm_mulaw -f rtp rtp://232.1.1.1:5004")
	p.hears(440)
	if audio := p.finish().Audio; audio.Codec != string(media.PCMU) || audio.Network.Foreign > 0 {
		t.Errorf("played %s, with %d foreign packets", audio.Codec, audio.Network.Foreign)
	}
}
