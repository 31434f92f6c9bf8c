package app

import (
	"context"
	"os"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/config"
)

func serveStatus(ctx context.Context, a *App) error {
	if a.Settings.HTTP == "" {
		return nil
	}
	return a.keepTrying(ctx, "the status page", func() error { return a.servePage(ctx, a.apiOptions()) })
}

// apiOptions is what the HTTP API and MQTT share.
func (a *App) apiOptions() httpapi.Options {
	options := httpapi.Options{
		Address: a.Settings.HTTP, Token: a.Settings.HTTPToken, Log: a.Log, Report: a.Report, Controls: a.Player,
		Director: a.director, Desk: a.Player.Desk(), Media: a.Settings.Media,
		Sensors: func() device.Sensors { return device.ReadSensors(os.DirFS("/")) },
	}
	if a.ConfigPath != "" {
		options.Save = func(changes map[string]any) error { return config.Update(a.ConfigPath, changes) }
	}
	return options
}
