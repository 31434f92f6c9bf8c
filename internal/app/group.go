package app

import (
	"context"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/play/group"
	"github.com/playoutd/playoutd/internal/play/ptp"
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

func (g groupPlayer) Playout() media.Playout { return g.app.Player.Playout() }

func (g groupPlayer) Steer(s media.Steering) {
	if g.app.ptp == nil || !g.app.ptp.Steers() {
		g.app.Player.Steer(s)
	}
}
