package player

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// levels are the settings of the sound that can change while it plays.
type levels struct {
	volume float64
	muted  bool
	offset time.Duration
}

// gain follows a cube law, which is close to even steps of loudness.
func (l levels) gain() float64 {
	if l.muted {
		return 0
	}
	share := l.volume / 100
	return share * share * share
}

func (s *studio) changeLevels(change func(*levels)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	offset := s.levels.offset
	if change(&s.levels); s.sound != nil {
		s.sound.SetGain(s.levels.gain())
	}
	if s.levels.offset != offset {
		for _, open := range s.feeds.Load().sessions {
			open.SetAudioOffset(s.levels.offset)
		}
	}
}

// SetVolume ramps the volume to 0 to 100 per cent.
func (p *Player) SetVolume(percent float64) {
	p.changeLevels(func(l *levels) { l.volume = min(max(percent, 0), 100) })
}

// SetMute ramps the sound off or on.
func (p *Player) SetMute(muted bool) { p.changeLevels(func(l *levels) { l.muted = muted }) }

// SetAudioOffset delays the sound against the picture.
func (p *Player) SetAudioOffset(d time.Duration) {
	p.changeLevels(func(l *levels) { l.offset = min(max(d, -maxAudioOffset), maxAudioOffset) })
}

// ShowPattern plays flash-and-beep in place of the source, or stops doing so.
func (p *Player) ShowPattern(on bool) { p.lineup.setPattern(on) }

// Identify flashes the host's name on the screen for a while.
func (p *Player) Identify(d time.Duration) {
	if p.video != nil {
		p.video.Identify(d)
	}
}

// Playout returns the source's schedule. It is empty while that is off air.
func (p *Player) Playout() media.Playout {
	if f := p.lineup.source(true); f != nil {
		return f.session.Playout(monotime.Now())
	}
	return media.Playout{}
}

// Steer puts the source's schedule under a group or a reference clock. It holds
// off air too, so that the source comes back in step.
func (p *Player) Steer(s media.Steering) {
	if f := p.lineup.source(false); f != nil {
		f.session.Steer(monotime.Now(), s)
	}
}

// Carriers returns the source's RTP track for each medium, or nil where it has none.
func (p *Player) Carriers() (tracks [2]*media.Track) {
	if f := p.lineup.source(false); f != nil {
		return f.session.Carriers()
	}
	return tracks
}

// NextSecond returns when the timestamps being presented next reach a whole second.
func (p *Player) NextSecond() (syncengine.Time, bool) {
	p.lineup.mu.Lock()
	defer p.lineup.mu.Unlock()
	if f := p.lineup.onAir; f != nil {
		return f.session.NextSecond(monotime.Now())
	}
	return 0, false
}
