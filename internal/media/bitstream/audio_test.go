package bitstream_test

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/ac3"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg1audio"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/opus"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

func TestAudioHeadersAgreeWithMediacommon(t *testing.T) {
	compared := 0
	for v := range 1 << 16 {
		hi, lo := byte(v>>8), byte(v)
		var mpeg mpeg1audio.FrameHeader
		if frame := []byte{0xff, hi, lo, 0, 0, 0, 0}; hi >= 0xf8 && mpeg.Unmarshal(frame) == nil {
			h, _ := bitstream.ParseAudioHeader(media.MPEGAudio, frame)
			if compared++; h.Size != mpeg.FrameLen() || h.Samples != mpeg.SampleCount() || h.SampleRate != mpeg.SampleRate {
				t.Fatalf("%x: got %+v, want %+v", frame, h, mpeg)
			}
		}
		var sync ac3.SyncInfo
		var bsi ac3.BSI
		if frame := []byte{0x0b, 0x77, 0, 0, hi, 0x40, lo, 0}; sync.Unmarshal(frame) == nil && bsi.Unmarshal(frame[5:]) == nil {
			h, _ := bitstream.ParseAudioHeader(media.AC3, frame)
			if compared++; h.Size != sync.FrameSize() || h.SampleRate != sync.SampleRate() || h.Channels != bsi.ChannelCount() {
				t.Fatalf("%x: got %+v, want %+v %+v", frame, h, sync, bsi)
			}
		}
		if want := opus.PacketDuration2([]byte{hi, lo}); want <= 5760 && int64(bitstream.OpusSamples([]byte{hi, lo})) != want {
			t.Fatalf("Opus packet %04x: want %d samples", v, want)
		}
	}
	if compared < 10000 {
		t.Fatalf("compared only %d headers", compared)
	}
}

func TestAACConfig(t *testing.T) {
	for text, want := range map[string]bitstream.AACConfig{
		"1210":     {Samples: 1024, CoreRate: 44100, SampleRate: 44100, Channels: 2},
		"140c":     {Samples: 960, CoreRate: 16000, SampleRate: 16000, Channels: 1},
		"2b118800": {Samples: 1024, CoreRate: 24000, SampleRate: 48000, Channels: 2},
		"f8e85000": {Samples: 480, CoreRate: 44100, SampleRate: 44100, Channels: 2},
	} {
		data, _ := hex.DecodeString(text)
		if got, ok := bitstream.ParseAACConfig(data); !ok || got != want {
			t.Errorf("%s: got %+v, want %+v", text, got, want)
		}
	}
}

var cutterCases = []struct {
	codec      media.Codec
	wire, unit []byte
	want       string
}{
	{media.MPEGAudio, st.MP2(), st.MP2(), "0 2351 4702 7053"},
	{media.AC3, st.AC3(), st.AC3(), "0 2880 5760 8640"},
	{media.EAC3, slices.Concat(eac3(0), eac3(1)), eac3(0), "0 2880 5760 8640"},
	{media.AAC, st.ADTS(st.Fill(nil, 99)), st.ADTS(st.Fill(nil, 99)), "0 1920 3840 5760"},
	{media.AACLATM, loas, loas, "0 1920 3840 5760"},
	{media.Opus, append([]byte{0x7f, 0xf0, 255, 45, 0, 120}, st.Opus(300)...), st.Opus(300), "0 1800 3600 5400"},
}

var loas = st.LOAS(st.MuxElement(st.Fill(nil, 99), true))

func eac3(dependent byte) []byte {
	return st.Fill([]byte{0x0b, 0x77, dependent << 6, 49, 0x34, 0x80}, 100)
}

func TestCutterFindsFramesAcrossWritesAndAfterJunk(t *testing.T) {
	for _, c := range cutterCases {
		var got st.Recorder
		cutter := bitstream.NewAudioCutter(c.codec, 90000, func(frame []byte, timestamp uint32) {
			got.Unit(&media.AccessUnit{Data: frame, Timestamp: timestamp})
		})
		cutter.Write(c.wire) // with no stamp, it has no time
		cutter.Stamp(0)
		falseStart := slices.Concat([]byte{0x80}, c.wire[:20])
		for piece := range slices.Chunk(slices.Concat(falseStart, bytes.Repeat(c.wire, 4)), 61) {
			cutter.Write(piece)
		}
		got.Expect(t, c.want, c.unit, c.unit, c.unit, c.unit)
	}
}

func FuzzAudioCutter(f *testing.F) {
	for n, c := range cutterCases {
		f.Add(uint8(n), uint8(50), bytes.Repeat(c.wire, 2))
	}
	f.Fuzz(func(t *testing.T, n, size uint8, data []byte) {
		r := bitstream.NewReader(data)
		if mux, ok := bitstream.ReadMuxConfig(&r); ok && len(mux.AudioSpecificConfig()) > len(data) {
			t.Fatal("the config is longer than its source")
		}
		emitted := 0
		cutter := bitstream.NewAudioCutter(cutterCases[int(n)%len(cutterCases)].codec, 90000, func(frame []byte, _ uint32) { emitted += len(frame) })
		for piece := range slices.Chunk(bytes.Repeat(data, 20), int(size)+1) {
			cutter.Stamp(0)
			cutter.Write(piece)
		}
		if emitted > 20*len(data) {
			t.Fatal("more came out than went in")
		}
	})
}
