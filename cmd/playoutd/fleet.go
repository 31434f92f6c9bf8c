package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/app/fleet"
	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/base/files/textfile"
	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/config"
)

type fleetCommand struct {
	Addresses    []string        `arg:"" optional:"" name:"address" help:"Ask only these players, as HOST:PORT or a URL. By default, all that mDNS finds."`
	List         string          `placeholder:"FILE" help:"Ask only the players in this file, one address a line."`
	Name         string          `placeholder:"PATTERN" help:"Show and change only the players whose names match, such as 'foyer-*'."`
	Set          string          `placeholder:"JSON" help:"Give each player this command, such as '{\"volume\": 50}'."`
	JSON         bool            `name:"json" help:"Print JSON."`
	HTTPToken    string          `name:"http-token" env:"PLAYOUTD_HTTP_TOKEN" placeholder:"SECRET" help:"The players' token. Whoever is asked gets to see it: with mDNS, any host that claims to be a player."`
	TLSTrust     string          `name:"tls-trust" placeholder:"FILE|FINGERPRINT" help:"Ask only by HTTPS, and only players with a certificate in this PEM file, or signed by one."`
	Certificates bool            `help:"Only print the players' certificates, as a file for --tls-trust."`
	Timeout      config.Duration `default:"2s" placeholder:"DURATION" help:"How long to wait for each player's status."`
}

func (c *fleetCommand) Run(ctx context.Context, log *slog.Logger) error {
	command, err := httpapi.ParseCommand([]byte(c.Set))
	if c.Set != "" && err != nil {
		return fmt.Errorf("--set: %w", err)
	}
	if _, err := path.Match(c.Name, ""); err != nil {
		return fmt.Errorf("--name %q is not a pattern; use * and ? as in a shell", c.Name)
	}
	client := fleet.Client{Token: c.HTTPToken, OnlyTLS: c.TLSTrust != "", Timeout: time.Duration(c.Timeout)}
	if client.TLS, err = tlstrust.Settings(c.TLSTrust); err != nil {
		return err
	}
	urls, err := c.find(ctx, log)
	if err != nil {
		return err
	}
	if c.Certificates {
		return client.WriteCertificates(ctx, os.Stdout, urls)
	}
	// One that does not answer has no name, and might have matched.
	players := slices.DeleteFunc(client.List(ctx, urls), func(p fleet.Player) bool {
		matches, _ := path.Match(c.Name, p.Name) // the pattern was checked
		return c.Name != "" && p.Error == "" && !matches
	})
	if c.Set != "" {
		client.Apply(ctx, players, command)
	}
	return c.report(players)
}

func (c *fleetCommand) find(ctx context.Context, log *slog.Logger) (urls []string, err error) {
	if c.List == "" && len(c.Addresses) == 0 {
		if c.HTTPToken != "" && c.TLSTrust == "" && !c.Certificates {
			log.Warn("the token goes to every host here that claims to be a player; restrict it with addresses, --list or --tls-trust")
		}
		return fleet.Find(ctx)
	}
	if c.List != "" {
		text, err := textfile.Read(c.List, 1<<20)
		if err != nil {
			return nil, fmt.Errorf("--list: %w", err)
		}
		for line := range strings.Lines(text) {
			line, _, _ = strings.Cut(line, "#")
			c.Addresses = append(c.Addresses, strings.Fields(line)...)
		}
	}
	for _, address := range c.Addresses {
		urls = append(urls, httpapi.URLOf(address, c.TLSTrust != "" || c.Certificates))
	}
	return urls, nil
}

func (c *fleetCommand) report(players []fleet.Player) (err error) {
	if c.JSON {
		err = json.NewEncoder(os.Stdout).Encode(players)
	} else if len(players) > 0 {
		err = fleet.Print(os.Stdout, players)
	}
	all := len(players)
	switch failed := len(slices.DeleteFunc(players, func(p fleet.Player) bool { return p.Error == "" })); {
	case all == 0:
		return errors.New("no player was found; mDNS finds those on this network whose --http is beyond loopback, and others need their addresses")
	case failed > 0:
		return fmt.Errorf("%d of %d players failed", failed, all)
	}
	return err
}
