package mediafile

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/rtp/packetize"
)

// pcmUnit is the length that PCM is cut to.
const pcmUnit = 10 * time.Millisecond

// sound times a track by counting its samples, since a file's own times are
// often rounded to milliseconds.
type sound struct {
	track *media.Track
	adts  bool
	aac   bitstream.AACConfig

	// The next unit falls samples at rate after base. Rate is zero before the first.
	base          time.Duration
	samples, rate int64

	used     int           // bytes of the current packet
	usedTime time.Duration // and their length
	joining  bool          // at the start of a lap
}

// newSound gives AAC in ADTS the set-up that raw frames need.
func newSound(track *media.Track, first []byte) *sound {
	s := &sound{track: track}
	if track.Codec == media.AAC {
		if h, ok := bitstream.ParseAudioHeader(media.AAC, first); ok && h.Size == len(first) {
			s.adts, track.Config = true, bitstream.MakeAACConfig(h.SampleRate, h.Channels)
		}
		s.aac, _ = bitstream.ParseAACConfig(track.Config)
	}
	return s
}

// frame returns the first unit in data, the bytes that it takes up, and its
// length. The length is zero if the data makes no sense.
func (s *sound) frame(data []byte) (frame []byte, size, samples, rate int) {
	switch codec := s.track.Codec; {
	case packetize.SampleBytes(codec) > 0:
		each, rate := packetize.SampleBytes(codec)*s.track.Channels, s.track.SampleRate
		samples = min(len(data)/each, rate/int(time.Second/pcmUnit))
		return data[:samples*each], samples * each, samples, rate
	case codec == media.Opus:
		return data, len(data), bitstream.OpusSamples(data), 48000
	case codec == media.AAC && !s.adts:
		return data, len(data), s.aac.Samples, s.aac.CoreRate
	}
	h, ok := bitstream.ParseAudioHeader(s.track.Codec, data)
	if !ok || h.Size > len(data) || h.Framing >= h.Size {
		return nil, 0, 0, 0
	}
	return data[h.Framing:h.Size], h.Size, h.Samples, h.SampleRate
}

func lengthOf(samples, rate int64) time.Duration {
	return time.Duration(samples/rate)*time.Second + time.Duration(samples%rate)*time.Second/time.Duration(rate)
}

// advanceSound makes the next unit follow the last exactly. To stay within half
// a frame of the file's times it drops a frame, or at a join repeats one.
func (r *reader) advanceSound() error {
	s := r.sound
	for !r.ended {
		frame, size, samples, rate := s.frame(r.packet.Data[s.used:])
		if s.used == len(r.packet.Data) || samples <= 0 || rate <= 0 {
			s.used, s.usedTime = 0, 0
			if err := r.read(false); err != nil {
				return err
			}
			continue
		}
		length, wanted := lengthOf(int64(samples), int64(rate)), r.packet.PTS+r.offset+s.usedTime
		if s.rate != int64(rate) {
			s.base, s.samples, s.rate = wanted, 0, int64(rate)
		}
		gap, tolerance := wanted-s.base-lengthOf(s.samples, s.rate), max(length, pcmUnit)/2+time.Millisecond
		if repeat := s.joining && gap > tolerance && gap <= fitted; !repeat {
			s.used, s.usedTime = s.used+size, s.usedTime+length
			if gap < -tolerance {
				continue
			} else if gap > tolerance {
				s.base, s.samples = wanted, 0
			}
			s.joining = false
		}
		at := s.base + lengthOf(s.samples, s.rate)
		s.samples += int64(samples)
		r.unit.Data, r.unit.PTS, r.unit.DTS, r.unit.Key = frame, at, at, true
		r.end = s.base + lengthOf(s.samples, s.rate)
		return nil
	}
	return nil
}
