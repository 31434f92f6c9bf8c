package player

import (
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// soundBuffer holds the longest latency, or all that a layered sender sends ahead.
	soundBuffer = 7 * time.Second
	maxLatency  = 5 * time.Second
	// formatGap spaces out changes of format, each of which takes new memory.
	formatGap = 500 * time.Millisecond
)

// sound is the way from coded audio to the wave-out ring. It is under the player's lock.
type sound struct {
	enabled bool
	volume  float64
	muted   bool
	offset  time.Duration

	track        *media.Track
	decoder      *ffmpeg.AudioDecoder
	decodeErrors uint64
	rate         int
	channels     int
	changed      syncengine.Time
	buffer       sampleBuffer

	card     card
	renderer *renderer // nil without both a card and a format
}

func (s *sound) init(settings *config.Settings) {
	s.enabled = !is(settings.Audio, "none")
	s.volume, s.muted, s.offset = settings.Volume, settings.Mute, time.Duration(settings.AudioOffset)
	s.card.wake = make(chan struct{}, 1)
}

// takeSound decodes a unit, and stores it if the engine admits it.
func (p *Player) takeSound(now syncengine.Time, u *media.AccessUnit, a syncengine.Arrival) {
	s := &p.sound
	if !s.enabled {
		s.track = u.Track
		p.engine.AdmitSound(now, a, 0)
		return
	}
	if u.Track != s.track {
		p.openSoundDecoder(u.Track)
	}
	if s.decoder == nil || u.Damaged {
		return
	}
	decoded, err := s.decoder.Decode(u.Data)
	if err != nil {
		if s.decodeErrors++; errors.Is(err, ffmpeg.ErrSoundFormat) {
			p.sources.on().trouble = err
		}
	}
	if len(decoded.Samples) == 0 {
		return
	}
	if decoded.Rate != s.rate || decoded.Channels != s.channels {
		if now.Sub(s.changed) < formatGap {
			s.decodeErrors++
			return
		}
		s.changed = now
		p.setSoundFormat(decoded.Rate, decoded.Channels)
	}
	switch p.engine.AdmitSound(now, a, len(decoded.Samples)/s.channels) {
	case syncengine.Store:
		s.buffer.push(decoded.Samples)
	case syncengine.TooLate:
		p.dropouts.add(now, syncengine.Audio, stats.LatePacket)
	case syncengine.Overflow:
		p.dropouts.add(now, syncengine.Audio, stats.BufferFull)
	}
}

func (p *Player) openSoundDecoder(track *media.Track) {
	s := &p.sound
	if s.decoder != nil {
		s.decoder.Close()
	}
	var err error
	s.track = track
	if s.decoder, err = ffmpeg.NewAudioDecoder(track); err != nil {
		s.decoder, p.sources.on().trouble = nil, err
	}
}

func (p *Player) setSoundFormat(rate, channels int) {
	s := &p.sound
	frames := rate * int(soundBuffer/time.Second)
	s.rate, s.channels = rate, channels
	s.buffer.resize(frames * channels)
	p.engine.SoundFormat(rate, frames)
	p.connectCard()
	signal(s.card.wake)
}

// connectCard builds the renderer for the present format and card.
func (p *Player) connectCard() {
	s := &p.sound
	s.renderer = nil
	output := s.card.output
	if output == nil || s.rate == 0 {
		return
	}
	mixer, err := output.NewMixer(s.channels, p.options.Settings.Channels)
	if err != nil {
		if s.card.problem = err; !p.options.Unattended {
			p.fail(err)
		}
		return
	}
	s.card.problem = nil
	s.renderer = newRenderer(output, mixer, s.rate, s.channels)
}

// warmUp loads the decoders' libraries before a track's packets wait on them.
func (p *Player) warmUp(track *media.Track) {
	if track.Kind == media.Audio && p.sound.enabled {
		if decoder, err := ffmpeg.NewAudioDecoder(track); err == nil {
			decoder.Close()
		}
	} else if p.video.enabled || p.sound.enabled {
		if decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Kind: media.Video, Codec: media.H264}, ffmpeg.VideoOptions{}); err == nil {
			decoder.Close()
		}
	}
}

// gain follows a cube law, which is close to even steps of loudness.
func (s *sound) gain() float64 {
	if s.muted {
		return 0
	}
	share := s.volume / 100
	return share * share * share
}

// SetVolume ramps the volume to 0 to 100 per cent.
func (p *Player) SetVolume(percent float64) {
	p.changeGain(func(s *sound) { s.volume = min(max(percent, 0), 100) })
}

// SetMute ramps the sound off or on.
func (p *Player) SetMute(muted bool) { p.changeGain(func(s *sound) { s.muted = muted }) }

func (p *Player) changeGain(change func(*sound)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(&p.sound)
	if output := p.sound.card.output; output != nil {
		output.SetGain(p.sound.gain())
	}
}

// SetAudioOffset delays the sound against the picture.
func (p *Player) SetAudioOffset(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sound.offset = min(max(d, -maxAudioOffset), maxAudioOffset)
	p.engine.SetAudioOffset(p.sound.offset)
}
