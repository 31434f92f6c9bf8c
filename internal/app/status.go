package app

import (
	"context"
	"os"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/httpapi"
)

func serveStatus(ctx context.Context, a *App) error {
	if a.Settings.HTTP == "" {
		return nil
	}
	return a.keepTrying(ctx, "the status page", func() error { return a.servePage(ctx, a.apiOptions()) })
}

// apiOptions is what the HTTP API and MQTT share.
func (a *App) apiOptions() httpapi.Options {
	return httpapi.Options{
		Address: a.Settings.HTTP, Token: a.Settings.HTTPToken, Log: a.Log, Report: a.Report, Controls: a.Player,
		Director: a.director, Desk: a.Player.Desk(), Media: a.Settings.Media, Save: a.Save,
		Sensors: func() device.Sensors { return device.ReadSensors(os.DirFS("/")) },
	}
}
