package main

import (
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/internal/app/manual"
	"github.com/playoutd/playoutd/internal/base/identity"
)

type manualCommand struct{}

func (manualCommand) Run(parsed *kong.Context) error {
	_, err := fmt.Print(manual.Page(parsed.Model, identity.Version()))
	return err
}

type completionCommand struct{}

func (completionCommand) Run(parsed *kong.Context) error {
	_, err := fmt.Print(manual.Bash(parsed.Model))
	return err
}
