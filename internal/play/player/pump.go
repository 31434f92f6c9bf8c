package player

import (
	"context"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
)

// pump is the heartbeat: it runs every session's timers and schedule, and has
// the audio output keep the wave-out ring filled.
func (p *Player) pump(ctx context.Context) {
	realtime.Urgent()
	for ctx.Err() == nil {
		open := p.feeds.Load()
		for _, f := range open.all {
			f.readSockets()
		}
		if p.video != nil {
			p.video.Inform(open.sessions)
		}
		now := monotime.Now()
		next, stuck := now.Add(p.checked.engine.Tick()), p.video != nil && p.video.Stage.Stuck(now)
		for _, f := range open.all {
			next, stuck = min(next, f.session.Tick(now)), stuck || f.decoder.Stage.Stuck(now)
		}
		if p.sound != nil {
			p.sound.Fill(open.sessions)
		}
		if !stuck {
			p.progress.Add(1)
		}
		monotime.SleepUntil(max(next, now.Add(time.Millisecond)))
	}
}

// Progress returns a count that rises while no stage of the pipeline is stuck,
// whether or not anything arrives.
func (p *Player) Progress() uint64 { return p.progress.Load() }
