package packetize

import (
	"bytes"
	"slices"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
)

type collector struct{ data []byte }

func (c *collector) Unit(u *media.AccessUnit) { c.data = append(c.data, u.Data...) }
func (c *collector) Clock(uint32)             {}

func body(head string, size int) []byte {
	return append([]byte(head), bytes.Repeat([]byte{0x55}, size-len(head))...)
}

// samples holds a unit of each codec that needs several packets, where the format allows that.
var samples = map[media.Codec][]byte{
	media.H264:      body("\x00\x00\x00\x01\x65\x88", 5000),
	media.H265:      body("\x00\x00\x00\x01\x26\x01\xaf", 5000),
	media.MPEGVideo: slices.Concat(body("\x00\x00\x01\x00\x00\x0f", 9), body("\x00\x00\x01\x01", 900), body("\x00\x00\x01\x02", 3000)),
	media.MPEG4:     body("\x00\x00\x01\xb6\x10", 5000),
	media.H263:      body("\x00\x00\x80\x02\x08", 5000),
	media.VP8:       body("\x10\x02\x00\x9d\x01\x2a", 5000),
	media.AAC:       body("\x21", 1500),
	media.Opus:      body("\xfc", 300),
	media.MPEGAudio: body("\xff\xfd\xe8\x00", 1728),
	media.AC3:       body("\x0b\x77\x00\x00\x24\x40", 2560),
	media.PCMA:      body("", 4000),
	media.L16:       body("", 4000),
	media.L24:       body("", 6000),
}

func open(t testing.TB, codec media.Codec) *Packetizer {
	track := &media.Track{Kind: media.Audio, Codec: codec, SampleRate: 48000, Channels: 2}
	if slices.Contains([]media.Codec{media.H264, media.H265, media.MPEGVideo, media.MPEG4, media.H263, media.VP8}, codec) {
		track = &media.Track{Kind: media.Video, Codec: codec}
	} else if codec == media.AAC {
		track.Config = []byte{0x11, 0x90}
	}
	p, err := New(track, 0)
	testkit.Must(t, err)
	return p
}

func TestUnitsSurviveTheDepacketizerAndNothingAllocates(t *testing.T) {
	for codec, data := range samples {
		t.Run(string(codec), func(t *testing.T) {
			p, unit := open(t, codec), &programme.Unit{Data: data, Key: true}
			track := p.Track()
			depacketize.Resolve(&track)
			d, err := depacketize.New(&track, depacketize.Options{})
			testkit.Must(t, err)
			var got collector
			for i, payload := range p.Cut(unit) {
				if payload.Size() > MaxPayload {
					t.Errorf("a payload of %d bytes", payload.Size())
				}
				d.Push(&media.Packet{Payload: payload.AppendTo(nil), Sequence: uint16(i), Marker: payload.Marker, Timestamp: uint32(payload.Ticks)}, &got)
			}
			if d.Flush(&got); !bytes.Equal(got.data, data) {
				t.Errorf("%d bytes came back as %d", len(data), len(got.data))
			}
			if n := testing.AllocsPerRun(10, func() { p.Cut(unit) }); n != 0 {
				t.Errorf("%v allocations", n)
			}
		})
	}
}

func FuzzCut(f *testing.F) {
	var all []*Packetizer
	for codec, data := range samples {
		f.Add(data)
		all = append(all, open(f, codec))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, p := range all {
			for _, payload := range p.Cut(&programme.Unit{Data: data, Key: true}) {
				if payload.Size() == 0 || payload.Size() > MaxPayload && p.track.Codec != media.Opus {
					t.Fatalf("%s: a payload of %d bytes", p.track.Codec, payload.Size())
				}
			}
		}
	})
}
