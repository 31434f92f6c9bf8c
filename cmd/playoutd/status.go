package main

import (
	"context"
	"encoding/json"
	"os"

	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/base/tlstrust"
)

type statusCommand struct {
	HTTP      string `name:"http" default:"127.0.0.1:8080" placeholder:"ADDR" help:"The address that the player was given; 127.0.0.1:8080 by default."`
	HTTPToken string `name:"http-token" env:"PLAYOUTD_HTTP_TOKEN" placeholder:"SECRET" help:"The player's token, if it has one."`
	TLSTrust  string `name:"tls-trust" placeholder:"FILE|FINGERPRINT" help:"Use HTTPS, and trust the player by a PEM certificate or its SHA-256 fingerprint."`
	JSON      bool   `name:"json" help:"Print the API's JSON."`
}

func (c *statusCommand) Run(ctx context.Context) error {
	trust, err := tlstrust.Settings(c.TLSTrust)
	if err != nil {
		return err
	}
	player := httpapi.Remote{URL: httpapi.URLOf(c.HTTP, c.TLSTrust != ""), Token: c.HTTPToken, Transport: tlstrust.Transport("http", trust)}
	fetched, err := player.Status(ctx)
	if err != nil {
		return err
	}
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(fetched)
	}
	return fetched.Print(os.Stdout)
}
