package player

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Playout returns the live source's schedule. It is empty while that is not playing.
func (p *Player) Playout() media.Playout {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.sources.standIn != nil {
		return media.Playout{}
	}
	now := monotime.Now()
	return media.Playout{
		Audio: p.point(syncengine.Audio, now), Video: p.point(syncengine.Video, now),
		Latency: p.engine.Target() - p.engine.Shift(), Shift: p.engine.Shift(),
	}
}

func (p *Player) point(m syncengine.Medium, now syncengine.Time) media.PlayoutPoint {
	t, point := p.sources.on().carriers[m], p.engine.Point(m, now)
	if t == nil || point.TicksPerSecond == 0 {
		return media.PlayoutPoint{}
	}
	return media.PlayoutPoint{Valid: true, SSRC: t.ssrc, Timestamp: point.Timestamp, At: point.At, TicksPerSecond: point.TicksPerSecond}
}

// Steer puts the live source's schedule under a group or a reference clock.
func (p *Player) Steer(s media.Steering) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := monotime.Now()
	switch {
	case p.sources.standIn != nil || s.Mode == media.Alone:
		p.engine.Release()
	case s.Mode == media.Lead:
		p.engine.Lead(now, s.Shift)
	default:
		p.engine.Follow(now, p.followed(syncengine.Audio, s.Audio), p.followed(syncengine.Video, s.Video))
	}
}

// followed returns a point if it is of the stream that this player has.
func (p *Player) followed(m syncengine.Medium, point media.PlayoutPoint) syncengine.Point {
	t := p.sources.live.carriers[m]
	if t == nil || !point.Valid || point.SSRC != 0 && point.SSRC != t.ssrc {
		return syncengine.Point{}
	}
	return syncengine.Point{Timestamp: point.Timestamp, At: point.At, TicksPerSecond: point.TicksPerSecond}
}

// NextSecond returns when the timestamps being presented next reach a whole
// second. That is the same instant of the programme on every board.
func (p *Player) NextSecond() (syncengine.Time, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := monotime.Now()
	for m, t := range p.sources.on().carriers {
		offset := p.sound.offset
		if syncengine.Medium(m) == syncengine.Video {
			offset = 0
		}
		if point := p.point(syncengine.Medium(m), now.Add(-offset)); point.Valid {
			second := uint32(t.info.ClockRate)
			ticks := float64(second - point.Timestamp%second)
			return point.At.Add(offset + time.Duration(ticks/point.TicksPerSecond*1e9)), true
		}
	}
	return 0, false
}

// Carriers returns the live source's track for each medium, or nil where it has none.
func (p *Player) Carriers() (tracks [2]*media.Track) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for m, t := range p.sources.live.carriers {
		if t != nil {
			tracks[m] = t.info
		}
	}
	return tracks
}
