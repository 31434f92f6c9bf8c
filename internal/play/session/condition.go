package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A source has stalled when it has given nothing for stallSilence, and has under stallReserve left.
	stallSilence = 80 * time.Millisecond
	stallReserve = 30 * time.Millisecond
)

// Condition is what choosing among sources needs to know of one.
type Condition struct {
	Heard syncengine.Time // the latest packet's arrival; zero if there has been none
	// Flowing says that there is sound or picture to present, and Ready that
	// this includes a picture if the source has any.
	Flowing, Ready bool
	HasPicture     bool
	// Unplayed says that some of what has arrived is yet to be presented.
	Unplayed bool
	// Trouble is what the source says is wrong. Fatal is a fault that only the user can mend.
	Trouble, Fatal error

	// Rate and Channels bound the sound, as far as is known. They are zero before any.
	Rate, Channels int
}

// Condition returns the session's.
func (s *Session) Condition(now syncengine.Time) Condition {
	s.enter(now)
	defer s.mu.Unlock()
	in, pictures := s.Input, s.Pictures
	c := Condition{Heard: in.heard, HasPicture: in.admission.everStarted, Trouble: s.trouble, Fatal: s.fatal}
	reserve := max(s.engine.Buffered(syncengine.Audio, s.now), s.engine.Buffered(syncengine.Video, s.now))
	c.Flowing = s.fed != 0 && (s.now.Sub(s.fed) < stallSilence || reserve > stallReserve || in.showsStill())
	c.Ready = c.Flowing && (pictures.everDecoded || !s.expectsPictures())

	heardOut := s.now.Add(-s.config.Engine.AudioOffset - 2*syncengine.TickInterval)
	c.Unplayed = s.engine.Buffered(syncengine.Audio, heardOut) > 0 || s.Decoding.busy() || s.onAir() && len(pictures.frames)+pictures.taken > 0
	if format := s.Sound.format; format.Channels > 0 {
		c.Rate, c.Channels = max(format.Rate, in.description.MostRate), max(format.Channels, in.description.MostChannels)
	}
	return c
}

func (s *Session) expectsPictures() bool {
	for _, t := range s.Input.description.Tracks {
		if t.Kind == media.Video && t.Skipped == "" {
			return s.config.Video
		}
	}
	return s.config.Video && s.video.Codec != "" // as a multiplex shows
}
