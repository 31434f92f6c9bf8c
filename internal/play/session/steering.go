package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Playout returns the session's schedule.
func (s *Session) Playout(now syncengine.Time) media.Playout {
	s.enter(now)
	defer s.mu.Unlock()
	return media.Playout{
		Audio: s.point(syncengine.Audio, s.now), Video: s.point(syncengine.Video, s.now),
		Latency: s.engine.Target() - s.engine.Shift(), Shift: s.engine.Shift(),
	}
}

// timebase returns the SSRC and the clock rate of a medium's timestamps. The rate is zero if it has none.
func (s *Session) timebase(m syncengine.Medium) (ssrc uint32, rate int) {
	if t := s.Input.carriers[m]; t != nil {
		return t.ssrc, t.info.ClockRate
	}
	if s.Input.description.AccessUnits {
		return uint32(s.config.Seed) | 1, media.UnitClockRate // no other player has this timeline
	}
	return 0, 0
}

func (s *Session) point(m syncengine.Medium, now syncengine.Time) media.PlayoutPoint {
	ssrc, rate := s.timebase(m)
	point := s.engine.Point(m, now)
	if rate == 0 || point.TicksPerSecond == 0 {
		return media.PlayoutPoint{}
	}
	return media.PlayoutPoint{Valid: true, SSRC: ssrc, Timestamp: point.Timestamp, At: point.At, TicksPerSecond: point.TicksPerSecond}
}

// Steer puts the schedule under a group or a reference clock.
func (s *Session) Steer(now syncengine.Time, steering media.Steering) {
	s.enter(now)
	defer s.mu.Unlock()
	switch steering.Mode {
	case media.Alone:
		s.engine.Release()
	case media.Lead:
		s.engine.Lead(s.now, steering.Shift)
	default:
		s.engine.Follow(s.now, s.followed(syncengine.Audio, steering.Audio), s.followed(syncengine.Video, steering.Video))
	}
}

// followed returns a point if it is of the stream that this session has.
func (s *Session) followed(m syncengine.Medium, point media.PlayoutPoint) syncengine.Point {
	if ssrc, rate := s.timebase(m); rate == 0 || !point.Valid || point.SSRC != 0 && point.SSRC != ssrc {
		return syncengine.Point{}
	}
	return syncengine.Point{Timestamp: point.Timestamp, At: point.At, TicksPerSecond: point.TicksPerSecond}
}

// NextSecond returns when the timestamps being presented next reach a whole
// second. That is the same instant of the programme on every board.
func (s *Session) NextSecond(now syncengine.Time) (syncengine.Time, bool) {
	s.enter(now)
	defer s.mu.Unlock()
	for m, offset := range [...]time.Duration{syncengine.Audio: s.config.Engine.AudioOffset, syncengine.Video: 0} {
		if point := s.point(syncengine.Medium(m), now.Add(-offset)); point.Valid {
			_, rate := s.timebase(syncengine.Medium(m))
			ticks := float64(uint32(rate) - point.Timestamp%uint32(rate))
			return point.At.Add(offset + time.Duration(ticks/point.TicksPerSecond*1e9)), true
		}
	}
	return 0, false
}

// Carriers returns the RTP track of each medium, or nil where there is none.
func (s *Session) Carriers() (tracks [2]*media.Track) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for m, t := range s.Input.carriers {
		if t != nil {
			tracks[m] = t.info
		}
	}
	return tracks
}
