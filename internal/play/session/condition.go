package session

import (
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A source has stalled when it has given nothing for stallSilence, and has under stallReserve left.
	stallSilence = 80 * time.Millisecond
	stallReserve = 30 * time.Millisecond
	// After this many access units in a row with no frame, the report says so.
	mostUnitsWithoutFrame = 300
)

// ErrNoPicture says that pictures arrive and none decodes.
var ErrNoPicture = errors.New("no picture can be decoded, as the stream has no keyframe or no parameter sets; give its SDP, or have the sender repeat them")

// Condition is what choosing among sources needs to know of one.
type Condition struct {
	Heard syncengine.Time // the latest packet's arrival; zero if there has been none
	// Flowing says that there is sound or picture to present, and Ready that
	// this includes a picture if the source has any.
	Flowing, Ready bool
	HasPicture     bool
	// Unplayed says that some of what has arrived is yet to be presented.
	Unplayed bool
	// Trouble is why the source does not play. Fatal is set too if only the user can mend it.
	Trouble, Fatal error

	// Rate and Channels bound the sound, as far as is known. They are zero before any.
	Rate, Channels int
}

// Condition returns the session's.
func (s *Session) Condition(now syncengine.Time) Condition {
	s.enter(now)
	defer s.mu.Unlock()
	in, pictures := s.Input, s.Pictures
	c := Condition{Heard: in.heard, HasPicture: in.admission.everKeyed, Trouble: s.trouble, Fatal: s.fatal}
	if c.Trouble == nil && s.Decoding.unitsSinceLastFrame > mostUnitsWithoutFrame {
		c.Trouble = ErrNoPicture
	}
	reserve := max(s.engine.Buffered(syncengine.Audio, s.now), s.engine.Buffered(syncengine.Video, s.now))
	c.Flowing = s.fed != 0 && (s.now.Sub(s.fed) < stallSilence || reserve > stallReserve)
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
