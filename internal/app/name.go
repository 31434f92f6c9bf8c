package app

import "github.com/playoutd/playoutd/internal/base/identity"

func (a *App) prepareName() error { return identity.SetName(a.Settings.Name) }
