package main

import (
	"context"
	"encoding/json"
	"os"

	"github.com/playoutd/playoutd/internal/app/httpapi"
)

type statusCommand struct {
	HTTP      string `name:"http" default:"127.0.0.1:8080" placeholder:"ADDR" help:"The address that the player was given; 127.0.0.1:8080 by default."`
	HTTPToken string `name:"http-token" env:"PLAYOUTD_HTTP_TOKEN" placeholder:"SECRET" help:"The player's token, if it has one."`
	JSON      bool   `name:"json" help:"Print the API's JSON."`
}

func (c *statusCommand) Run(ctx context.Context) error {
	fetched, err := httpapi.Fetch(ctx, c.HTTP, c.HTTPToken)
	if err != nil {
		return err
	}
	if c.JSON {
		return json.NewEncoder(os.Stdout).Encode(fetched)
	}
	return fetched.Print(os.Stdout)
}
