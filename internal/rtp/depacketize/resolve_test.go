package depacketize_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/syncengine"
)

func summary(t *media.Track) string {
	if t == nil {
		return "unknown"
	}
	return strings.TrimSpace(fmt.Sprintf("%s %s %d %d %d %x%s", t.Kind, t.Codec, t.ClockRate, t.SampleRate, t.Channels, t.Config, t.Skipped))
}

func TestResolve(t *testing.T) {
	for description, want := range map[string]string{
		"h264":                              "video h264 90000 0 0",
		"G722/8000":                         "audio g722 8000 16000 1",
		"opus/48000":                        "audio opus 48000 48000 2",
		"L24/96000/16":                      "audio l24 96000 96000 16",
		"MPEG4-GENERIC/44100/2":             "audio aac 44100 44100 2 1210",
		"MPEG4-GENERIC/90000/2 config=1408": "audio aac 90000 16000 1 1408",
		"MP4A-LATM/44100 config=40002420":   "audio aac 44100 44100 2 1210",
		"MP4V-ES/90000 config=000001b001":   "video mpeg4 90000 0 0",
		"MP4V-ES/90000 config=000001b0010000012000c48d": "video mpeg4 90000 0 0 000001b0010000012000c48d",
	} {
		if got := summary(resolve(description)); got != want {
			t.Errorf("%s: got %q, want %q", description, got, want)
		}
	}
}

func TestStaticTypes(t *testing.T) {
	for want, track := range map[string]media.Track{
		"audio pcmu 8000 8000 1":     {PayloadType: 0},
		"audio l16 44100 44100 2":    {PayloadType: 10},
		"audio mpegaudio 90000 0 0":  {PayloadType: 14},
		"multiplex mpegts 90000 0 0": {PayloadType: 33, Kind: media.Video},
		"video h264 90000 0 0":       {PayloadType: 8, Encoding: "H264"},
	} {
		if depacketize.Resolve(&track); summary(&track) != want {
			t.Errorf("got %q, want %q", summary(&track), want)
		}
	}
}

func TestSkippedTracksSayWhy(t *testing.T) {
	for want, track := range map[string]*media.Track{
		`audio format "QCELP" is not supported`: {PayloadType: 12},
		`audio format "EVRC" is not supported`:  {Kind: media.Audio, Encoding: "evrc", PayloadType: 97},
		"a=rtpmap":                              {PayloadType: 97},
		"neither sound nor picture":             resolve("vnd.onvif.metadata/90000"),
		"17 channels":                           resolve("L16/48000/17"),
		"384000 Hz":                             resolve("L24/384000"),
		"no clock rate":                         resolve("L16"),
		"interleaving off":                      resolve("AMR/8000 interleaving=4"),
		"no usable config":                      resolve("MPEG4-GENERIC/90000"),
		"too wide":                              resolve(aacHBR + ";sizelength=99"),
	} {
		depacketize.Resolve(track)
		if _, err := depacketize.New(track, depacketize.Options{}); err == nil || !strings.Contains(track.Skipped, want) {
			t.Errorf("got %q, want %q", track.Skipped, want)
		}
	}
}

// live repeats packets to make 64, step ticks a round, as if sent in real time at rate.
func live(packets []media.Packet, step, rate int) (out []media.Packet) {
	random := rand.New(rand.NewPCG(3, 4))
	for n := range 64 {
		packet := packets[n%len(packets)]
		packet.Sequence, packet.Timestamp = uint16(n), packet.Timestamp+uint32(n/len(packets)*step)
		jitter := time.Duration(random.IntN(500)) * time.Microsecond
		packet.Arrived = syncengine.Time(time.Duration(packet.Timestamp)*time.Second/time.Duration(rate) + jitter)
		out = append(out, packet)
	}
	return out
}

// tone is 1 ms of 1 kHz at 48 kHz.
func tone(width, channels int) (payload []byte) {
	for n := range 48 * channels {
		sample := int32(2e9 * math.Sin(float64(n/channels)*2*math.Pi/48+0.1))
		payload = append(payload, binary.BigEndian.AppendUint32(nil, uint32(sample))[:width]...)
	}
	return payload
}

func TestGuess(t *testing.T) {
	named := func(name string) []media.Packet {
		all := streams(t)
		return all[slices.IndexFunc(all, func(s stream) bool { return s.name == name })].packets
	}
	transport, noise := st.Fill([]byte{0x47}, 188), make([]byte, 192)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, c := range []struct {
		packets []media.Packet
		want    string
	}{
		{live(named("H.264"), 3, 90), "video h264 90000 0 0"},
		{live(named("H.265"), 3, 90), "video h265 90000 0 0"},
		{live(named("MPEG-4"), 3, 90), "video mpeg4 90000 0 0"},
		{live(named("VP8"), 3, 90), "video vp8 90000 0 0"},
		{live(named("H.263 by RFC 4629"), 3, 90), "video h263 90000 0 0"},
		{live(named("MPEG audio"), 4702, 90000), "audio mpegaudio 90000 0 0"},
		{live(named("AC-3"), 3072, 48000), "audio ac3 48000 48000 6"},
		{live(named("AAC")[:1], 2048, 44100), "audio aac 44100 44100 2 1210"},
		{live(at(0, st.Fill([]byte{0x7c}, 80)), 960, 48000), "audio opus 48000 48000 2"},
		{live(named("MPEG-2"), 3, 90), "video mpeg2video 90000 0 0"},
		{live(named("JPEG"), 2, 90), "video mjpeg 90000 0 0"},
		{live(named("AMR"), 480, 8000), "audio amr-nb 8000 8000 1"},
		{live(at(0, st.Fill([]byte{0xf0, 8<<3 | 4}, 62)), 320, 16000), "audio amr-wb 16000 16000 1"},
		{live(at(0, st.Fill([]byte{90, 0x21}, 91)), 1024, 48000), "audio aac 48000 48000 2 1190"},
		{live(at(0, transport), 90, 90000), "multiplex mpegts 90000 0 0"},
		{live(at(0, tone(2, 3)), 48, 48000), "audio l16 48000 48000 3"},
		{live(at(0, tone(3, 2)), 48, 48000), "audio l24 48000 48000 2"},
		{live(at(0, make([]byte, 288)), 48, 48000), "unknown"}, // silence could be either
		{live(at(0, noise), 48, 48000), "unknown"},
		{live(at(0, slices.Concat(make([]byte, 16), slices.Repeat(transport, 7))), 90, 90000), "unknown"}, // parity
	} {
		if got := summary(depacketize.Guess(96, c.packets)); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
