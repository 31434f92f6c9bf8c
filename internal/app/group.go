package app

import (
	"context"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/play/group"
	"github.com/playoutd/playoutd/internal/play/ptp"
	"github.com/playoutd/playoutd/syncengine"
)

func followPTP(ctx context.Context, a *App) error {
	if a.ptp == nil {
		return nil
	}
	return a.keepTrying(ctx, "the PTP clock", func() error { return a.ptp.Run(ctx, a.Player) })
}

func joinGroup(ctx context.Context, a *App) error {
	if a.group == nil {
		return nil
	}
	a.group.Programme = groupPlayer{a}
	return a.keepTrying(ctx, "the group", func() error { return a.group.Run(ctx, groupPlayer{a}) })
}

func (a *App) prepareTiming() (err error) {
	if a.ptp, err = ptp.New(a.Settings.Clock, a.Settings.Latency.Fixed(), a.Log); err != nil {
		return err
	}
	if a.group, err = group.New(a.Settings.Group, a.Log); a.group != nil && a.ptp != nil {
		a.group.Reference = a.ptp.Clock
	}
	return err
}

// groupPlayer is the player as its group sees it. A stream's own PTP time outranks the group.
type groupPlayer struct{ app *App }

// Playout names files by their timeline, which members share as they would an SSRC.
func (g groupPlayer) Playout() media.Playout {
	before, p := g.timeline(), g.app.Player.Playout()
	if id := g.timeline(); id != 0 && id == before {
		p.Audio.SSRC, p.Video.SSRC = id, id
	}
	return p
}

func (g groupPlayer) timeline() uint32 {
	if list := g.app.director.List(); list != nil {
		return list.Timeline()
	}
	return 0
}

func (g groupPlayer) Cue(now syncengine.Time) media.Cue {
	if list := g.app.director.List(); list != nil {
		return list.Cue(now)
	}
	return media.Cue{}
}

func (g groupPlayer) Hear(cue media.Cue, at syncengine.Time) {
	if list := g.app.director.List(); list != nil {
		list.Hear(cue, at)
	}
}

func (g groupPlayer) Camera() media.Camera { return g.app.Player.Desk().Camera() }

func (g groupPlayer) Steer(s media.Steering) {
	id := g.timeline()
	for _, point := range [...]*media.PlayoutPoint{&s.Audio, &s.Video} {
		if point.SSRC == id {
			point.SSRC = 0
		}
	}
	if g.app.ptp == nil || !g.app.ptp.Steers() {
		g.app.Player.Steer(s)
	}
}
