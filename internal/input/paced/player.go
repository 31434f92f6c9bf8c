// Package paced plays what can be read ahead of its time: files, and the
// streams that arrive in bursts.
//
//	ffmpeg.Reader -> Clip -> Queue -> Player -> media.Player
//
// A Clip puts one container's packets on a timeline, the Queue holds them, and
// the Player hands them over by its Clock.
package paced

import (
	"context"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// Lead is how long before its time a unit is handed over.
	Lead = 500 * time.Millisecond
	// Where pictures are far apart, the next one goes up to this early, so the session never lacks one.
	farthestLead = 3500 * time.Millisecond
	// LiveAhead bounds the buffer of a live stream.
	LiveAhead = 30 * time.Second
	tick      = 50 * time.Millisecond
)

// Player hands a Queue's units to a sink in real time. It plays once.
type Player struct {
	Sink  media.Player
	Clock Clock
	// From is the position of the first media.
	From time.Duration
	// Ahead is how far to read beyond the position.
	Ahead time.Duration
	// Paused, if not nil, holds playback while it says so.
	Paused func() bool

	described   bool
	lastPicture time.Duration
	unit        Unit
	accessUnit  media.AccessUnit
}

// Play runs fill in another goroutine, and plays all that it puts into the
// queue. It then returns fill's error, or nil if ctx has ended.
func (p *Player) Play(ctx context.Context, fill func(context.Context, *Queue) error) error {
	q, filled := newQueue(ctx, p.From, p.Ahead), make(chan struct{})
	var err error
	go func() {
		defer close(filled)
		err = fill(ctx, q)
	}()
	p.lastPicture = math.MaxInt64
	timer := time.NewTimer(0)
	defer timer.Stop()
	for wait := time.Duration(0); monotime.Pause(ctx, timer, wait, nil); {
		ended := isClosed(filled)
		reach := q.Reach()
		// Describing may load libraries, so it comes before the clock starts.
		for !p.described && q.take(eventLane, Forever, &p.unit) {
			p.unit.event(p)
		}
		p.step(q, monotime.Now(), reach)
		if ended && (reach <= p.From || p.Clock.Running && p.Clock.Position+Lead >= reach || p.Clock.Position >= reach) {
			return err
		}
		if wait = tick; reach == never {
			wait = tick / 10
		}
	}
	<-filled
	return nil
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// step hands over all that is due.
func (p *Player) step(q *Queue, now syncengine.Time, reach time.Duration) {
	c, paused := &p.Clock, p.Paused != nil && p.Paused()
	if !c.Running && c.Live {
		c.Position = max(c.Position, q.start()) // what the sender left out has been waited for already
	}
	if c.Advance(now, reach, paused); !c.Running {
		return
	}
	horizon := c.Position + Lead
	for q.take(eventLane, horizon, &p.unit) {
		p.unit.event(p)
	}
	if p.described {
		p.Sink.SourceClock(media.UnitTimestamp(c.Stamp), now)
		for q.take(soundLane, horizon, &p.unit) {
			p.hand(now)
		}
		for q.take(pictureLane, horizon, &p.unit) || p.lastPicture < horizon && q.take(pictureLane, c.Position+farthestLead, &p.unit) {
			p.lastPicture = p.unit.DTS
			p.hand(now)
		}
	}
	q.moveTo(max(c.Position, p.From))
}

func (p *Player) hand(now syncengine.Time) {
	c, u, arrived := &p.Clock, &p.unit, now
	if u.PTS < p.From {
		// It leads from a keyframe up to the start. Its lateness must not raise the latency.
		p.Sink.SourceClock(media.UnitTimestamp(c.Stamp), now)
		arrived = min(now, p.Instant(u.PTS).Add(-Lead))
	}
	p.accessUnit = media.AccessUnit{
		Track: u.Track, Data: u.Data, Timestamp: media.UnitTimestamp(u.PTS + c.Stamp - c.Position), Key: u.Key, Disposable: u.Disposable,
	}
	p.Sink.AccessUnit(&p.accessUnit, arrived)
}

func (p *Player) describe(tracks []*media.Track) {
	p.Sink.Describe(media.Description{Tracks: tracks, AccessUnits: true, Continues: p.described})
	p.described = true
}

// Instant returns when the clock reaches a position, if nothing holds it up.
func (p *Player) Instant(position time.Duration) syncengine.Time {
	return p.Clock.at.Add(position - p.Clock.Position)
}
