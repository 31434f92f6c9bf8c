package capture

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packetize"
)

// unitLength is how much sound is sent at once.
const unitLength = 5 * time.Millisecond

var sampleBytes = map[string]int{"s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4}

// pcm turns captured samples into units of L16 or L24, whose clock is their count.
type pcm struct {
	format string
	track  media.Track
	frames int64 // so far
	coded  []byte
}

func newPCM(f Flags) (*pcm, error) {
	p := &pcm{format: cmp.Or(f.Format, "s16le")}
	p.track = media.Track{Kind: media.Audio, Codec: media.L24, SampleRate: cmp.Or(f.Rate, 48000), Channels: cmp.Or(f.Channels, 2)}
	switch sampleBytes[p.format] {
	case 0:
		return nil, fmt.Errorf("the format %q is not one of s16le, s24le, s32le and f32le", p.format)
	case 2:
		p.track.Codec = media.L16
	}
	return p, packetize.Supports(&p.track)
}

func (p *pcm) Track() *media.Track { return &p.track }

func (p *pcm) frameBytes() int { return sampleBytes[p.format] * p.track.Channels }

func (p *pcm) framesIn(d time.Duration) int { return int(d.Seconds() * float64(p.track.SampleRate)) }

// lengthOf is exact also after years.
func (p *pcm) lengthOf(frames int64) time.Duration {
	rate := int64(p.track.SampleRate)
	return time.Duration(frames/rate)*time.Second + time.Duration(frames%rate)*time.Second/time.Duration(rate)
}

// fill makes the next unit from whole frames.
func (p *pcm) fill(unit *programme.Unit, captured []byte) {
	p.coded = p.coded[:0]
	for sample := range slices.Chunk(captured, sampleBytes[p.format]) {
		switch top := len(sample) - 1; {
		case p.format == "f32le":
			level := float64(math.Float32frombits(binary.LittleEndian.Uint32(sample)))
			if math.IsNaN(level) {
				level = 0
			}
			whole := int32(min(max(math.Round(level*(1<<23)), -1<<23), 1<<23-1))
			p.coded = append(p.coded, byte(whole>>16), byte(whole>>8), byte(whole))
		case top == 1:
			p.coded = append(p.coded, sample[1], sample[0])
		default:
			p.coded = append(p.coded, sample[top], sample[top-1], sample[top-2])
		}
	}
	*unit = programme.Unit{Data: p.coded, PTS: p.lengthOf(p.frames), Key: true}
	p.frames += int64(len(captured) / p.frameBytes())
}
