package player

import (
	"context"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A picture is converted once it is this near its time.
	prepareAhead = 150 * time.Millisecond
	// A plan is kept for this long before it is made again.
	planHolds = 45 * time.Millisecond
)

// present puts decoded pictures on the screen when the engine says. It calls
// tried after the first attempt to open the screen.
func (p *Player) present(ctx context.Context, tried func()) {
	s := newScreen(p)
	defer s.close(nil)
	s.tend(monotime.Now())
	tried()
	realtime.Claim(realtime.Picture)
	idle := time.NewTicker(deviceWatch)
	defer idle.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-idle.C:
		case picture := <-p.video.frames:
			p.presentOne(ctx, s, picture)
			idle.Reset(deviceWatch)
		}
		s.tend(monotime.Now())
	}
}

func (p *Player) presentOne(ctx context.Context, s *screen, picture decoded) {
	v, media := &p.video, syncengine.MediaTime(picture.frame.Tag)
	release := func() {
		if picture.frame != nil {
			picture.frame.Release()
			picture.frame = nil
			signal(v.slotFreed)
		}
	}
	defer release()

	var plan syncengine.PicturePlan
	var prepared bool
	var prepareTime time.Duration
	corrupt := picture.frame.Corrupt
	for ctx.Err() == nil {
		p.mu.Lock()
		now := monotime.Now()
		plan = syncengine.PicturePlan{Skip: true}
		if picture.generation == v.generation && !corrupt {
			plan = p.engine.PlanPicture(now, media, len(v.frames) > 0)
		}
		p.mu.Unlock()

		wait := plan.Submit.Sub(now)
		switch {
		case plan.Skip:
		case wait > prepareAhead:
			s.tend(now)
			monotime.SleepUntil(now.Add(planHolds))
			continue
		case picture.frame != nil:
			prepared = s.prepare(&picture.frame.Picture)
			prepareTime = monotime.Now().Sub(now)
			release()
			if wait > planHolds {
				continue
			}
		case wait > planHolds:
			monotime.SleepUntil(plan.Submit.Add(-planHolds / 2))
			continue
		}
		break
	}

	var submitted, shownAt syncengine.Time
	if !plan.Skip && ctx.Err() == nil {
		monotime.SleepUntil(plan.Submit)
		if submitted = monotime.Now(); prepared {
			shownAt = s.flip()
		}
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	v.inFlight--
	switch {
	case picture.generation != v.generation:
	case corrupt:
		v.counts.FramesDamaged++
	case plan.Skip:
		v.counts.FramesSkipped++
		p.blameSkip(picture, media, plan)
	case shownAt != 0:
		v.counts.FramesShown++
		v.prepareTime += (prepareTime - v.prepareTime) / 8
		p.engine.Shown(plan, submitted, shownAt)
	}
}

// blameSkip names the cause of a skipped picture.
func (p *Player) blameSkip(picture decoded, media syncengine.MediaTime, plan syncengine.PicturePlan) {
	switch {
	case plan.At == 0: // the screen has fewer vblanks than the stream has pictures
	case picture.arrived == 0 || picture.arrived > p.engine.Due(syncengine.Video, media):
		p.dropouts.add(monotime.Now(), syncengine.Video, stats.LatePacket)
	default:
		p.dropouts.add(monotime.Now(), syncengine.Video, stats.SlowDecode)
	}
}
