package ffmpeg

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

func openAudio(t testing.TB, track media.Track) *AudioDecoder {
	t.Helper()
	d, err := NewAudioDecoder(&track)
	testkit.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

// pitchOf gives each channel a tone of its own, and the LFE one that it can carry.
func pitchOf(channel int) float64 { return []float64{400, 700, 1000, 60, 1300, 1600}[channel] }

// levelAt returns the amplitude of one frequency in a channel.
func levelAt(s Sound, channel int, hertz float64) float64 {
	var re, im float64
	frames := len(s.Samples) / s.Channels
	for i := range frames {
		sin, cos := math.Sincos(2 * math.Pi * hertz * float64(i) / float64(s.Rate))
		re, im = re+cos*float64(s.Samples[i*s.Channels+channel]), im+sin*float64(s.Samples[i*s.Channels+channel])
	}
	return 2 * math.Hypot(re, im) / float64(frames)
}

func withADTS(frame []byte) []byte { // 48 kHz stereo
	n := len(frame) + 7
	return append([]byte{0xff, 0xf1, 0x4c, 0x80 | byte(n>>11), byte(n >> 3), byte(n<<5) | 0x1f, 0xfc}, frame...)
}

func TestEachAudioCodecGivesItsTones(t *testing.T) {
	multiopus := map[string]string{"num_streams": "4", "coupled_streams": "2", "channel_mapping": "0,4,1,2,3,5"}
	for _, c := range []struct {
		track                  media.Track
		encoder                string
		rate, channels, frames int // frames in a unit
		wrap                   func([]byte) []byte
	}{
		{media.Track{Codec: media.L8, ClockRate: 8000}, "pcm_u8", 8000, 1, 1, nil},
		{media.Track{Codec: media.L16, SampleRate: 44100, Channels: 2}, "pcm_s16be", 44100, 2, 1, nil},
		{media.Track{Codec: media.L24, SampleRate: 48000, Channels: 6}, "pcm_s24be", 48000, 6, 1, nil},
		{media.Track{Codec: media.PCMA, ClockRate: 8000}, "pcm_alaw", 8000, 1, 1, nil},
		{media.Track{Codec: media.PCMU, ClockRate: 8000}, "pcm_mulaw", 8000, 1, 1, nil},
		{media.Track{Codec: media.G722, ClockRate: 8000}, "g722", 16000, 1, 2, nil},
		{media.Track{Codec: media.AAC, Config: bitstream.MakeAACConfig(44100, 1)}, "aac", 44100, 1, 1, nil},
		{media.Track{Codec: media.AAC}, "aac", 48000, 2, 3, withADTS},
		{media.Track{Codec: media.MPEGAudio, ClockRate: 90000}, "mp2", 32000, 2, 3, nil},
		{media.Track{Codec: media.MPEGAudio}, "libmp3lame", 44100, 1, 2, nil},
		{media.Track{Codec: media.AC3}, "ac3", 48000, 6, 3, nil},
		{media.Track{Codec: media.EAC3}, "eac3", 48000, 2, 2, nil},
		{media.Track{Codec: media.Opus, Channels: 1}, "libopus", 48000, 1, 1, nil},
		{media.Track{Codec: media.Opus, Channels: 2}, "libopus", 48000, 2, 1, nil},
		{media.Track{Codec: media.Opus, Channels: 6, Params: multiopus}, "libopus", 48000, 6, 1, nil},
	} {
		t.Run(fmt.Sprint(c.encoder, "x", c.channels), func(t *testing.T) {
			t.Parallel()
			var tones []string
			for channel := range c.channels {
				tones = append(tones, fmt.Sprintf("sin(2*PI*%v*t)/4", pitchOf(channel)))
			}
			units := ffmpegUnits(t, fmt.Sprintf("aevalsrc=%s:s=%d:d=0.5", strings.Join(tones, "|"), c.rate), "-c:a "+c.encoder)
			d := openAudio(t, c.track)
			all := Sound{Rate: c.rate, Channels: c.channels}
			for group := range slices.Chunk(units, c.frames) {
				var data []byte
				for _, u := range group {
					if c.wrap != nil {
						u.data = c.wrap(u.data)
					}
					data = append(data, u.data...)
				}
				sound, err := d.Decode(data)
				if err != nil || sound.Rate != c.rate || sound.Channels != c.channels || len(sound.Samples) == 0 {
					t.Fatalf("%d samples of %d channels at %d Hz, %v", len(sound.Samples), sound.Channels, sound.Rate, err)
				}
				all.Samples = append(all.Samples, sound.Samples...)
			}
			if seconds := float64(len(all.Samples)/c.channels) / float64(c.rate); seconds < 0.499 || seconds > 0.57 {
				t.Errorf("%.3f s of sound", seconds)
			}
			for channel := range c.channels {
				if level := levelAt(all, channel, pitchOf(channel)); level < 0.2 || level > 0.27 {
					t.Errorf("channel %d has its tone at %.3f", channel, level)
				}
			}
		})
	}
}

func TestG711Extremes(t *testing.T) {
	got := []int{expandALaw(0xd5), expandALaw(0x2a), expandALaw(0xaa), expandMuLaw(0xff), expandMuLaw(0x00), expandMuLaw(0x80)}
	if want := []int{8, -32256, 32256, 0, -32124, 32124}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAMRKeepsTimeThroughPauses(t *testing.T) {
	for codec, format := range amrFormats {
		speech := append([]byte{2<<3 | 4}, bytes.Repeat([]byte{0x5a}, format.bytes[2])...)
		comfortNoise, noData := []byte{format.speechModes<<3 | 4, 1, 2, 3, 4, 5}, []byte{15<<3 | 4}
		sound, err := openAudio(t, media.Track{Codec: codec}).Decode(slices.Concat(speech, comfortNoise, noData, speech, speech[:5]))
		frame := format.rate / 50
		if err != nil || len(sound.Samples) != 4*frame || slices.Max(sound.Samples[frame:3*frame]) != 0 || slices.Max(sound.Samples[3*frame:]) == 0 {
			t.Errorf("%s: %d samples, %v", codec, len(sound.Samples), err)
		}
	}
}

func TestSoundPastTheLimitsIsRefused(t *testing.T) {
	for _, track := range []media.Track{
		{Codec: media.L16, SampleRate: 48000, Channels: 17}, {Codec: media.L16, SampleRate: 384000}, {Codec: media.L16}, {Codec: media.Opus, Channels: -1},
	} {
		if _, err := NewAudioDecoder(&track); !errors.Is(err, ErrSoundFormat) {
			t.Errorf("%+v: %v", track, err)
		}
	}
	for _, track := range []media.Track{{Codec: "no-such-codec"}, {Codec: media.H264}, {Codec: media.Opus, Channels: 9}} {
		if _, err := NewAudioDecoder(&track); err == nil {
			t.Errorf("took %+v", track)
		}
	}
}

var soundCodecs = []media.Codec{
	media.L8, media.L16, media.L24, media.PCMA, media.PCMU, media.G722, media.AMRNB, media.AMRWB,
	media.AAC, media.AACLATM, media.MPEGAudio, media.AC3, media.EAC3, media.Opus,
}

func TestAudioDoesNotAllocate(t *testing.T) {
	junk := make([]byte, 300)
	for _, codec := range soundCodecs {
		d, random := openAudio(t, media.Track{Codec: codec, ClockRate: 8000}), rand.NewChaCha8([32]byte{})
		if n := allocs.Count(func() {
			for range 50 {
				_, _ = random.Read(junk)
				_, _ = d.Decode(junk) // some junk is valid
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations", codec, n)
		}
	}
}

func FuzzAudioDecoder(f *testing.F) {
	for i := range soundCodecs {
		f.Add(uint8(i), uint8(i%3), "0,1", []byte("\x3c\xff\xf1 some frame"))
	}
	f.Fuzz(func(t *testing.T, codec, channels uint8, mapping string, data []byte) {
		d, err := NewAudioDecoder(&media.Track{
			Codec: soundCodecs[int(codec)%len(soundCodecs)], ClockRate: 8000, Channels: int(channels),
			Params: map[string]string{"num_streams": "2", "coupled_streams": "0", "channel_mapping": mapping},
		})
		if err != nil {
			return
		}
		defer d.Close()
		if s, err := d.Decode(data); err == nil && (!playable(s.Rate, s.Channels) || len(s.Samples)%s.Channels != 0) {
			t.Errorf("%d samples of %d channels at %d Hz", len(s.Samples), s.Channels, s.Rate)
		}
	})
}
